"""Switches, thresholds and events: end a step on each, and integrate what lies between as a smooth problem."""
