"""The Dash application: the page's frame, its routes and its headers."""

import json
import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from dash import Dash, Input
from flask import Flask, Response
from threadpoolctl import threadpool_limits

from ...model.errors import ModelError
from ..shell import index_page, layout
from ..state.library import Library
from .downloads import MENU
from .routes import Api
from .static import ASSETS, Static


def create_app(prefix: str | None = None, folder: str | None = None) -> tuple[Dash, Api]:
    """See `patchdash.web.server.create_app`."""
    prefix = f"/{(prefix or os.environ.get('PATCHDASH_PREFIX', '')).strip('/')}/".replace("//", "/")
    if not re.fullmatch(r"[\w./~-]+", prefix, re.ASCII):
        raise ModelError("The path prefix may hold only letters, digits and / . _ ~ -")
    threadpool_limits(1)  # our matrices are small, and idle BLAS threads spin on the cores that requests need
    server = Flask(__name__, static_folder=None)
    folder = folder or os.environ.get("PATCHDASH_FOLDER")
    library = Library(Path(folder).resolve() if folder else None)
    for problem in library.problems:
        logging.getLogger(__name__).warning("Not loaded: %s", problem)
    api, static = Api(server, library), Static(server)
    files = prefix + static.folder
    head = [f'<link rel="stylesheet" href="{files}{name}">' for name in static.files if name.endswith(".css")]
    head += [f'<link rel="modulepreload" href="{files}{name}">' for name in static.files if name.startswith("js/")]
    head.append(f'<link rel="icon" href="{files}icon.svg">')
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        title="patchdash",
        update_title="",
        index_string=index_page("".join(head)),
        assets_folder=str(ASSETS),
        include_assets_files=False,
        requests_pathname_prefix=prefix,
        routes_pathname_prefix="/",
        health_endpoint="healthz",
    )
    app.layout = layout(MENU)
    launch = f"() => {{ import({json.dumps(files + 'js/main.js')}).then(page => page.start({json.dumps(prefix)})); }}"
    app.clientside_callback(launch, Input("page", "id"))
    _add_headers(server, app.csp_hashes())
    api.take_shortcut(server)
    if prefix != "/":
        _accept_prefix(server, prefix.rstrip("/"))
    return app, api


def _add_headers(server: Flask, script_hashes: Iterable[str]) -> None:
    """Any site may frame the page, for embedding: it has no accounts and changes nothing."""
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(script_hashes)}; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'none'"
    )

    @server.after_request
    def secure(response: Response) -> Response:
        response.headers.update(
            {"Content-Security-Policy": policy, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "no-referrer"}
        )
        return response


def _accept_prefix(server: Flask, prefix: str) -> None:
    inner = server.wsgi_app

    def strip(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if path == prefix or path.startswith(prefix + "/"):
            environ["PATH_INFO"] = path[len(prefix) :] or "/"
        return inner(environ, start_response)

    server.wsgi_app = strip  # type: ignore[method-assign]
