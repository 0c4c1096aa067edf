"""Cross-origin requests: a page on any site may use the service.

That gives a page no authority, because writing needs a bearer token and never a cookie.
"""

from flask import Response, request

from cdc_ld.web.fhir.exchange import is_fhir_request

_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, HEAD, POST, PUT, OPTIONS",
    # The wildcard admits the headers that client libraries add, but never Authorization.
    "Access-Control-Allow-Headers": (
        "Accept, Authorization, Cache-Control, Content-Type, If-Match, If-Modified-Since, "
        "If-None-Match, If-Unmodified-Since, Prefer, *"
    ),
    "Access-Control-Max-Age": "7200",
}
_EXPOSED = (
    "Allow, Content-Location, ETag, Last-Modified, Location, Preference-Applied, Retry-After, "
    "WWW-Authenticate"
)


def answer_preflight() -> Response | None:
    """Answer a preflight for any path under /fhir, so that the page can also read a refusal."""
    is_preflight = request.method == "OPTIONS" and request.access_control_request_method
    return Response(status=204, headers=_PREFLIGHT) if is_preflight and is_fhir_request() else None


def allow_other_origins(response: Response) -> Response:
    """Add the headers that let a page on any site read a response of the service."""
    if is_fhir_request():
        response.headers["Access-Control-Allow-Origin"] = "*"
        response.headers["Access-Control-Expose-Headers"] = _EXPOSED
    return response
