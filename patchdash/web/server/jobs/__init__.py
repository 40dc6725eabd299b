"""Slow work: who goes next, and the process that does it."""
