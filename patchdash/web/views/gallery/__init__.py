"""The gallery and the list of lessons."""
