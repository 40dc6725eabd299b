"""Draw the gallery's pictures ahead of need: `python -m patchdash.web.views.gallery`."""

from ...state.library import Library
from .view import pictures

pictures(Library(), finished=None)
