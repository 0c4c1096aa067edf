"""Counts and logs each request. Text from the client is left out, since it may hold a secret."""

import logging
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from flask import Flask, request

from cdc_ld.web.http.client_address import client_address
from cdc_ld.web.state import WebState

if TYPE_CHECKING:
    from _typeshed.wsgi import StartResponse

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_REQUEST_INFO = "cdc_ld.seen"
_log = logging.getLogger("cdc_ld.requests")


def register(app: Flask, site: WebState) -> None:
    """Wrap the application so that each request is timed, counted and logged."""
    inner_app = app.wsgi_app

    @app.url_value_preprocessor
    def note_request(endpoint: str | None, values: dict[str, Any] | None) -> None:
        client = client_address(site.settings.proxies)
        request.environ[_REQUEST_INFO] = (_route(), request.path, client)

    def log_exception(exc_info: Any) -> None:
        """Log the error with the route. Flask's own method would log the client's path."""
        app.logger.error("A request to %s failed.", _route(), exc_info=exc_info)

    def logged_app(environ: dict[str, Any], start_response: "StartResponse") -> Iterable[bytes]:
        started, status = time.perf_counter(), 500

        def start(line: str, *rest: Any) -> Any:
            nonlocal status
            status = int(line[:3])
            return start_response(line, *rest)

        try:
            return inner_app(environ, start)
        finally:
            _record(site, environ, status, time.perf_counter() - started)

    app.log_exception = log_exception  # type: ignore[method-assign]
    app.wsgi_app = logged_app  # type: ignore[method-assign]


def _route() -> str:
    return request.url_rule.rule if request.url_rule else "none"


def _record(site: WebState, environ: dict[str, Any], status: int, seconds: float) -> None:
    method = environ["REQUEST_METHOD"] if environ["REQUEST_METHOD"] in _METHODS else "other"
    route, path, client = environ.get(_REQUEST_INFO, ("none", None, None))
    site.metrics.count_request(method, route, status, seconds)
    # Only a path that was served is logged. Any other is arbitrary text from the client.
    is_public = method in ("GET", "HEAD") and status in (200, 206, 304)
    fields = {
        "event": "request",
        "method": method,
        "route": route,
        "path": path if is_public else None,
        "status": status,
        "ms": round(seconds * 1000, 1),
        "client": client,
    }
    _log.info("%s %s %d", method, route, status, extra={"fields": fields})
