"""Frames: who goes next, and the small ones that a drag asks for several at a time."""
