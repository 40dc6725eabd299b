"""Open the dashboard from Python. Dash is imported only when this is called."""

from typing import TYPE_CHECKING

from .model.model import Model

if TYPE_CHECKING:
    from dash import Dash


def dashboard(model: Model) -> "Dash":
    """The whole dashboard, opening on this model.

    Args:
        model: From `load_model`, `define_model` or `patch_network`. The catalog stays on offer beside it.

    Returns:
        A `dash.Dash`. Its `run()` serves the page on this computer, and in Jupyter shows it below the cell.
        For a class, use `patchdash serve --folder` instead.

    >>> import patchdash
    >>> app = patchdash.dashboard(patchdash.define_model({"N": "r*N*(1 - N)"}, {"r": 1}))
    >>> app.run()  # doctest: +SKIP
    """
    from .web.dashboard import dashboard_app

    return dashboard_app(model)
