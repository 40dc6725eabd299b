"""The Risk view."""
