"""Serve scripts, styles and fonts compressed, under an address that changes with their content."""

import gzip
import hashlib
from functools import lru_cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from flask import Flask, Response, abort, request

_TYPES = {".js": "text/javascript", ".css": "text/css", ".woff2": "font/woff2", ".svg": "image/svg+xml"}
_PACKAGE = Path(__file__).parents[2]
# Inside the package in a wheel, beside it in a checkout.
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"


class Static:
    def __init__(self, server: Flask) -> None:
        paths = sorted(path for path in ASSETS.rglob("*") if path.suffix in _TYPES)
        self.files = {path.relative_to(ASSETS).as_posix(): path.read_bytes() for path in paths}
        self._version = hashlib.sha256(b"".join([version("plotly").encode(), *self.files.values()])).hexdigest()[:12]
        self.folder = f"files/{self._version}/"
        self.files["plotly.min.js"] = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
        server.add_url_rule("/files/<stamp>/<path:name>", "files", self._file)
        server.after_request(_compress)

    def _file(self, stamp: str, name: str) -> Response:
        """Any stamp is served, since a replica may be a release ahead; only our own is cached for good."""
        if name not in self.files:
            abort(404)
        caching = "public, max-age=31536000, immutable" if stamp == self._version else "no-cache"
        return Response(self.files[name], headers={"Cache-Control": caching}, mimetype=_TYPES[Path(name).suffix])


@lru_cache(maxsize=64)
def _gzipped(content: bytes) -> bytes:
    return gzip.compress(content, 6, mtime=0)


def _compress(response: Response) -> Response:
    """Files only: a frame's numbers hardly compress, and the attempt would cost a tenth of its time."""
    is_file = request.path.startswith(("/files/", "/_dash-component-suites/"))
    if is_file and response.status_code == 200 and response.mimetype != "font/woff2":
        response.vary.add("Accept-Encoding")
        if request.accept_encodings["gzip"]:
            response.set_data(_gzipped(response.get_data()))
            response.content_encoding = "gzip"
    return response
