"""Each view turns a scene into a sheet."""

from .bifurcation import BIFURCATION
from .editor import EDITOR
from .explore import EXPLORE
from .gallery import GALLERY, LESSONS
from .map import MAP
from .network import NETWORK_VIEW
from .paper import PAPER

VIEWS = {
    "explore": EXPLORE,
    "bifurcation": BIFURCATION,
    "map": MAP,
    "network": NETWORK_VIEW,
    "paper": PAPER,
    "edit": EDITOR,
    "gallery": GALLERY,
    "lessons": LESSONS,
}
