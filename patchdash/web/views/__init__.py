"""Each view turns a scene into a sheet."""

from .bifurcation.view import BIFURCATION
from .editor import EDITOR
from .explore.view import EXPLORE
from .gallery.view import GALLERY
from .lessons import LESSONS
from .map.view import MAP
from .network.view import NETWORK_VIEW
from .paper.view import PAPER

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
