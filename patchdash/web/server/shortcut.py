"""Answer a drag's requests without passing through Flask, which would add a tenth to their cost."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from flask import Flask, Response

from ..state.limits import MAX_BODY_BYTES


def _hook_count(server: Flask) -> int:
    return sum(len(hooks.get(None, ())) for hooks in (server.before_request_funcs, server.after_request_funcs))


def add_shortcut(
    server: Flask,
    path: str,
    answer: Callable[[bytes], tuple[bytes, str]],
    on_error: Callable[[Exception], Response],
    headers: Mapping[str, str],
) -> None:
    """`answer` turns a body into the reply and its type. Flask must have the same route, for unusual requests.

    It also gets them all once anyone adds a hook to `server`, since that may be a login.
    """
    inner, own_hooks = server.wsgi_app, _hook_count(server)

    def application(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        kind = environ.get("REQUEST_METHOD"), environ.get("PATH_INFO"), environ.get("CONTENT_TYPE")
        length = environ.get("CONTENT_LENGTH", "")
        is_usual = kind == ("POST", path, "application/json") and length.isdecimal() and int(length) <= MAX_BODY_BYTES
        if not is_usual or _hook_count(server) != own_hooks:
            return inner(environ, start_response)
        try:
            body, content_type = answer(environ["wsgi.input"].read(int(length)))
        except Exception as error:
            response = on_error(error)
            response.headers.update(headers)
            return response(environ, start_response)
        start_response("200 OK", [("Content-Type", content_type), ("Content-Length", str(len(body))), *headers.items()])
        return [body]

    server.wsgi_app = application  # type: ignore[method-assign]
