"""The headers that every response gets, compression, and the handling of the base path."""

import gzip
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from flask import Response, request
from werkzeug.routing import Map

if TYPE_CHECKING:
    from _typeshed.wsgi import StartResponse, WSGIApplication

POLICY = {
    "default-src": "'none'",
    "style-src": "'self'",
    "img-src": "'self'",
    "connect-src": "'self'",
    "form-action": "'self'",
    "base-uri": "'none'",
    "frame-ancestors": "'none'",
}
_MIN_GZIP_BYTES = 1024


def policy_header(**changes: str) -> str:
    """Return the Content-Security-Policy, with changes to its directives such as `script_src`."""
    policy = POLICY | {name.replace("_", "-"): value for name, value in changes.items()}
    return "; ".join(f"{name} {value}" for name, value in policy.items())


def finish_response(response: Response) -> Response:
    """Add the security, CORS and caching headers and an ETag, and compress the body if useful."""
    headers = response.headers
    headers.setdefault("Content-Security-Policy", policy_header())
    headers["X-Content-Type-Options"] = "nosniff"
    headers["Referrer-Policy"] = "same-origin"
    headers.setdefault("Cache-Control", "no-cache")  # cacheable, but revalidated on each use
    is_read = request.method in ("GET", "HEAD")
    if is_read and not response.cache_control.no_store:
        headers["Access-Control-Allow-Origin"] = "*"
    if response.is_streamed or response.direct_passthrough:
        return response
    response.vary.add("Accept-Encoding")
    if is_read and response.status_code == 200 and not response.cache_control.no_store:
        response.add_etag(weak=True)
        response.make_conditional(request)
    is_text = response.mimetype is not None and (
        response.mimetype.startswith("text/")
        or response.mimetype.endswith(("json", "xml", "triples"))
    )
    is_wanted = is_text and response.status_code == 200 and request.accept_encodings["gzip"]
    if is_wanted and len(response.get_data()) >= _MIN_GZIP_BYTES:
        response.set_data(gzip.compress(response.get_data(), compresslevel=2, mtime=0))
        headers["Content-Encoding"] = "gzip"
    return response


class BasePathMiddleware:
    """WSGI middleware that accepts a path with or without the base URL's path in front.

    A proxy may therefore strip that prefix or pass it on.
    """

    def __init__(self, app: "WSGIApplication", base_path: Callable[[], str], routes: Map) -> None:
        self._app = app
        self._base_path = base_path
        self._routes = routes

    def _has_prefix(self, path: str, prefix: str) -> bool:
        if not f"{path}/".startswith(f"{prefix}/"):
            return False
        # Under a base path such as /hospitals, a path that was stripped can start with it too.
        rest, is_route = path[len(prefix) :], self._routes.bind("").test
        return not is_route(path) or (bool(rest) and is_route(rest))

    def __call__(self, environ: dict[str, Any], start_response: "StartResponse") -> Iterable[bytes]:
        """Move the base path, if the request has it, into SCRIPT_NAME, and call the application."""
        path = environ.get("PATH_INFO", "")
        # Reading the base path needs the store, and /metrics must answer even if that hangs.
        prefix = "" if path == "/metrics" else self._base_path()
        if prefix and not environ.get("SCRIPT_NAME") and self._has_prefix(path, prefix):
            environ["SCRIPT_NAME"], environ["PATH_INFO"] = prefix, path[len(prefix) :]
        if environ.get("SCRIPT_NAME") and not environ.get("PATH_INFO"):
            # Relative links need the slash.
            home = f"./{environ['SCRIPT_NAME'].rpartition('/')[2]}/"
            return Response(status=308, headers={"Location": home})(environ, start_response)
        return self._app(environ, start_response)
