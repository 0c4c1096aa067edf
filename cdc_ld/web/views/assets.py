"""The style sheet, the icon and the scripts."""

from pathlib import Path

from flask import Blueprint, Response, request
from werkzeug.exceptions import NotFound

from cdc_ld.web.render.assets import static_files

blueprint = Blueprint("assets", __name__)
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@blueprint.get("/static/<name>")
def static(name: str) -> Response:
    """Return a static file. A browser may cache it for a year if the URL has its version."""
    if name not in static_files():
        raise NotFound
    content, version = static_files()[name]
    response = Response(content, mimetype=_MEDIA_TYPES[Path(name).suffix])
    if request.args.get("v") == version:
        response.headers["Cache-Control"] = "public, max-age=31536000, immutable"
    return response
