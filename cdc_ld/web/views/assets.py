"""The style sheet, the icon and the scripts."""

import hashlib
from functools import cache
from pathlib import Path

from flask import Blueprint, Response, request
from werkzeug.exceptions import NotFound

from cdc_ld.web.render.links import link

blueprint = Blueprint("assets", __name__)
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@cache
def _files() -> dict[str, tuple[bytes, str]]:
    contents = {p.name: p.read_bytes() for p in (Path(__file__).parents[1] / "static").iterdir()}
    return {name: (data, hashlib.sha256(data).hexdigest()[:10]) for name, data in contents.items()}


def asset(name: str) -> str:
    """A link that changes with the file, so that a browser may keep the file for good."""
    return link(f"/static/{name}", v=_files()[name][1])


@blueprint.get("/static/<name>")
def static(name: str) -> Response:
    if name not in _files():
        raise NotFound
    content, version = _files()[name]
    response = Response(content, mimetype=_MEDIA_TYPES[Path(name).suffix])
    if request.args.get("v") == version:
        response.headers["Cache-Control"] = "public, max-age=31536000, immutable"
    return response
