"""What every response gets: security headers, an ETag, and compression."""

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
_WORTH_COMPRESSING = 1024


def policy_header(**changes: str) -> str:
    policy = POLICY | {name.replace("_", "-"): value for name, value in changes.items()}
    return "; ".join(f"{name} {value}" for name, value in policy.items())


def finish(response: Response) -> Response:
    headers = response.headers
    headers.setdefault("Content-Security-Policy", policy_header())
    headers["X-Content-Type-Options"] = "nosniff"
    headers["Referrer-Policy"] = "same-origin"
    headers.setdefault("Cache-Control", "no-cache")  # may be kept, but is checked before each use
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
    if is_wanted and len(response.get_data()) >= _WORTH_COMPRESSING:
        response.set_data(gzip.compress(response.get_data(), compresslevel=2, mtime=0))
        headers["Content-Encoding"] = "gzip"
    return response


class UnderBasePath:
    """Answers with or without the base URL's path, so a proxy may strip it or pass it on."""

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
        path = environ.get("PATH_INFO", "")
        # The base path comes from the store, and the metrics must not wait for one that hangs.
        prefix = "" if path == "/metrics" else self._base_path()
        if prefix and not environ.get("SCRIPT_NAME") and self._has_prefix(path, prefix):
            environ["SCRIPT_NAME"], environ["PATH_INFO"] = prefix, path[len(prefix) :]
        if environ.get("SCRIPT_NAME") and not environ.get("PATH_INFO"):
            # Relative links need the slash.
            home = f"./{environ['SCRIPT_NAME'].rpartition('/')[2]}/"
            return Response(status=308, headers={"Location": home})(environ, start_response)
        return self._app(environ, start_response)
