"""The static files that pages link to: style sheets, scripts and the icon."""

import hashlib
from functools import cache
from pathlib import Path

from cdc_ld.web.render.links import link


@cache
def static_files() -> dict[str, tuple[bytes, str]]:
    """Return the content and the version of each static file, by name."""
    contents = {p.name: p.read_bytes() for p in (Path(__file__).parents[1] / "static").iterdir()}
    return {name: (data, hashlib.sha256(data).hexdigest()[:10]) for name, data in contents.items()}


def asset(name: str) -> str:
    """Return a link that changes with the file, so that a browser may cache the file forever."""
    return link(f"/static/{name}", v=static_files()[name][1])
