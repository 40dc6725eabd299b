"""The Paper view."""
