"""Run the dashboard on this computer."""

import argparse
import gc
import logging
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from typing import Any

from ..analysis.warm_up import is_cold, start_helper
from ..model.errors import ModelError
from ..numerics.processes import core_count, run_module
from .common import COMPILING

_DEFAULT_PORT = 8050
_THREADS = 48  # most of them only wait, for a job or for their turn
_CONNECTIONS = 500  # a class's browsers keep several each; Windows can watch only 512
_LARGEST_BODY = 1 << 24  # far above our own limit, so that the refusal comes from us, with its cause


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("serve", help="run the dashboard")
    parser.add_argument("--host", default="127.0.0.1", help="0.0.0.0 lets other computers in (default: this one only)")
    parser.add_argument("--port", type=int, help=f"default: {_DEFAULT_PORT}, or a free one if that is taken")
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")
    parser.add_argument("--prefix", metavar="PATH", help="the path under which a proxy shows the page")
    parser.add_argument("--folder", metavar="PATH", help="offer the models and lessons in this folder too")
    parser.set_defaults(run=_serve)


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, _DEFAULT_PORT if port is None else port), family=family)
    except (OSError, OverflowError) as error:
        if port is None:
            return _listen(host, 0)
        raise ModelError(f"Cannot listen on {host}, port {port}: {error}") from None


def _compile_the_rest(wait_for_first_view: Callable[[], None]) -> None:
    """So that the other views, other kinds of model and the gallery are ready by the time that they are wanted."""
    wait_for_first_view()
    run_module("patchdash.analysis.warm_up", in_spare_time=True)
    run_module("patchdash.web.views.gallery", in_spare_time=True)


def _page_address(host: str, port: int, path: str) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}{path}" if ":" in host else f"http://{host}:{port}{path}"


def _serve(args: argparse.Namespace) -> int:
    was_cold = is_cold()
    wait_for_helper = start_helper(fork=True) if was_cold else None
    listener = _listen(args.host, args.port)
    if was_cold:
        print(COMPILING, flush=True)

    gc.disable()  # starting makes many objects and little garbage
    import waitress  # the web stack is slow to import, and the other commands do not need it

    from ..web.server import create_app

    app, api = create_app(args.prefix, args.folder)
    gc.enable()
    api.use_threads(_THREADS)
    api.jobs.cores = core_count()
    api.warm_up(wait_for_helper)
    if was_cold:
        threading.Thread(target=_compile_the_rest, args=(api.wait_until_warm,), daemon=True).start()
    address = _page_address(args.host, listener.getsockname()[1], app.get_relative_path("/"))
    print(f"patchdash is at {address} (Ctrl-C stops it)", flush=True)
    if not args.no_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    logging.basicConfig(stream=sys.stderr)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        waitress.serve(
            app.server,
            sockets=[listener],
            threads=_THREADS,
            connection_limit=_CONNECTIONS,
            max_request_body_size=_LARGEST_BODY,
        )
    finally:
        api.jobs.stop()
    return 0
