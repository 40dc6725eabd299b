"""The whole dashboard around one model, for a script or a notebook."""

import logging
import re
import shutil
import tempfile
import weakref
from pathlib import Path

import flask
from dash import Dash
from threadpoolctl import threadpool_limits
from werkzeug import Response

from ..analysis.trajectory import require_model
from ..model.files.loading import catalog_ids, catalog_model
from ..model.files.toml_writer import toml_text
from ..model.model import Model
from .server import create_app
from .state.library import NETWORK


def dashboard_app(model: Model) -> Dash:
    """Slow work runs in other processes, which read the model from a temporary folder as they would a teacher's."""
    require_model(model)
    folder = tempfile.mkdtemp(prefix="patchdash-")
    name = model.id
    if name not in catalog_ids() or model is not catalog_model(name):
        name = _free_name(model.id)
        Path(folder, f"{name}.toml").write_text(toml_text(model), encoding="utf-8")
    with threadpool_limits():  # a server limits BLAS to one thread; the caller's own work keeps its setting
        app, _ = create_app("/", folder)
    weakref.finalize(app.server, shutil.rmtree, folder, ignore_errors=True)
    logging.getLogger("werkzeug").addFilter(_is_worth_logging)

    @app.server.before_request  # type: ignore[untyped-decorator]
    def open_on_the_model() -> Response | None:
        if flask.request.path == "/" and not flask.request.query_string:
            return flask.redirect(f"?model={name}")
        return None

    return app


def _free_name(wanted: str) -> str:
    name = re.sub(r"[^A-Za-z0-9]+", "-", wanted).strip("-")[:60] or "custom"
    return f"my-{name}" if name in (*catalog_ids(), NETWORK) else name


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Flask's own server prints a line for each request, and a moving slider makes dozens a second."""
    return record.levelno > logging.INFO or "/api/" not in record.getMessage()
