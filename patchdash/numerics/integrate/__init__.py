"""Initial value problems, with or without delays."""
