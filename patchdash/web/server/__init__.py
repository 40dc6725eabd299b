"""The web server: its routes, replies and job process."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dash import Dash

    from .routes import Api

__all__ = ["create_app"]


def create_app(prefix: str | None = None, folder: str | None = None) -> "tuple[Dash, Api]":
    """The Dash application, whose `.server` is for a WSGI server, and the parts that do its work.

    Args:
        prefix: The path under which visitors see the page; a proxy may pass it on or strip it.
            By default, the variable PATCHDASH_PREFIX.
        folder: A teacher's models and lessons. By default, the variable PATCHDASH_FOLDER.
    """
    # The job process imports this package too, and is 30 MB smaller without Dash.
    from .application import create_app as create

    return create(prefix, folder)
