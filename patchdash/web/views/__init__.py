"""Each view turns a scene into a sheet."""

from .bifurcation import BIFURCATION
from .explore import EXPLORE
from .map import MAP

VIEWS = {"explore": EXPLORE, "bifurcation": BIFURCATION, "map": MAP}
