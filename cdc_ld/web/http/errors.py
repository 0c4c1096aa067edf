"""Error responses: a page for a browser, JSON for a program that asks for it, or plain text."""

from flask import Flask, Response, current_app, jsonify, render_template, request
from werkzeug.exceptions import HTTPException, NotFound
from werkzeug.http import HTTP_STATUS_CODES

from cdc_ld.model.errors import BusyError, ForbiddenError, NotFoundError, StoreError
from cdc_ld.web.context import context
from cdc_ld.web.http.negotiation import accepted
from cdc_ld.web.http.resolve import Moved
from cdc_ld.web.render.links import moved_to

RETRY_SECONDS = 5
_OFFERS = {"text": ["text/plain"], "html": ["text/html"], "json": ["application/json"]}


def error_response(status: int, message: str) -> Response:
    """Return an error response, in the syntax that the request prefers."""
    context().is_negotiated = True
    syntax = context().error_syntax or accepted(_OFFERS)
    if syntax == "html":
        title = HTTP_STATUS_CODES[status]
        response = Response(
            render_template("error.html", status=status, title=title, message=message)
        )
    elif syntax == "json":
        response = jsonify(error=message)
    else:
        response = Response(f"{message}\n", mimetype="text/plain")
    response.status_code = status
    if status == 503:
        response.headers["Retry-After"] = str(RETRY_SECONDS)
    return response


def register(app: Flask) -> None:
    """Give the application a handler for each exception that has an HTTP status."""
    app.register_error_handler(HTTPException, _http_error)
    # A temporary redirect, because an alias can be unlinked again.
    app.register_error_handler(Moved, lambda error: moved_to(str(error), 307))
    app.register_error_handler(StoreError, _store_error)
    app.register_error_handler(OSError, _store_error)
    app.register_error_handler(NotFoundError, lambda error: error_response(404, str(error)))
    app.register_error_handler(ForbiddenError, lambda error: error_response(403, str(error)))
    app.register_error_handler(BusyError, lambda error: error_response(503, str(error)))


def _http_error(error: HTTPException) -> Response:
    message = error.description or ""
    if error is request.routing_exception and isinstance(error, NotFound):
        trimmed = request.path.rstrip("/")
        if trimmed != request.path and current_app.url_map.bind("").test(trimmed):
            return moved_to(trimmed, 308)
        message = "There is nothing at this address."
    response = error_response(error.code or 500, message)
    for name, value in error.get_headers():
        if name != "Content-Type":
            response.headers[name] = value
    return response


def _store_error(error: StoreError | OSError) -> Response:
    current_app.logger.error("%s", error)  # its paths are for the operator, not the public
    return error_response(503, "The site's data cannot be read or written just now.")
