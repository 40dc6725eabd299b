"""The page's state, from the fields of a link to a checked scene."""
