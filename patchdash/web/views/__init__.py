"""Each view turns a scene into a sheet."""

from .explore import EXPLORE

VIEWS = {"explore": EXPLORE}
