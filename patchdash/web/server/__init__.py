"""The web server: its routes, replies and job process."""

from .application import create_app

__all__ = ["create_app"]
