"""Each view turns a scene into a sheet."""

from .bifurcation.view import BIFURCATION
from .data.view import DATA
from .editor import EDITOR
from .explore.view import EXPLORE
from .gallery.view import GALLERY
from .lessons import LESSONS
from .map.view import MAP
from .network.view import NETWORK_VIEW
from .paper.view import PAPER
from .risk.view import RISK

VIEWS = {
    "explore": EXPLORE,
    "bifurcation": BIFURCATION,
    "map": MAP,
    "network": NETWORK_VIEW,
    "risk": RISK,
    "data": DATA,
    "paper": PAPER,
    "edit": EDITOR,
    "gallery": GALLERY,
    "lessons": LESSONS,
}

# The order of the tabs. On a narrow screen each group of several folds into one menu.
TAB_GROUPS = {
    "Explore": ("explore",),
    "Analyse": ("bifurcation", "map", "network"),
    "Field": ("risk", "data"),
    "Edit": ("edit",),
    "Learn": ("lessons", "gallery", "paper"),
}
