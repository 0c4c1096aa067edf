"""Links between pages. All are relative, so the site works at any port and under any path."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from flask import Response, redirect, request

from cdc_ld.model.fields import CAP_IRI
from cdc_ld.model.vocabulary import compact
from cdc_ld.store import releases
from cdc_ld.web.context import context, source, state

_FILES_WITHOUT_SUFFIX = ("/.well-known/void",)


def link(path: str, **parameters: Any) -> str:
    """Return a relative URL from the current page to `path`, which starts at the site's root.

    A static build also records the link, so that it writes the target.
    """
    path, mark, fragment = path.partition("#")
    query = {name: value for name, value in parameters.items() if value not in (None, "", ())}
    if query.get("page") == 1:
        del query["page"]
    if state().is_static:
        context().linked.add((path, urlencode(sorted(query.items()))))
        here, target = static_file(request.path, request.args), static_file(path, query)
        relative = "../" * here.count("/") + target.removesuffix("index.html")
    else:
        # The link starts with a dot, so that no path can be read as a host or a scheme.
        relative = ("../" * (request.path.count("/") - 1) or "./") + path[1:]
        relative += f"?{urlencode(query, doseq=True)}" if query else ""
    return (relative or "./") + mark + fragment


def local(iri: str) -> str:
    """Return a relative link for an IRI of this site or of cap:, and any other IRI unchanged."""
    if iri.startswith(CAP_IRI):
        return link(f"/vocab#{iri.removeprefix(CAP_IRI)}")
    path = source().iris.path(iri)
    return iri if path is None else link(path)


def short_iri(iri: str) -> str:
    """Return an IRI for display: its path on this site, or else a prefixed name if it has one."""
    return source().iris.path(iri) or compact(iri)


def static_file(path: str, query: Mapping[str, Any]) -> str:
    """Return the name of the file that a static build writes for this path and query."""
    parent, _, last = path.rpartition("/")
    is_release = parent == "/releases" and releases.NAME.fullmatch(last)  # such as v1.0
    if ("." in last and not is_release) or path in _FILES_WITHOUT_SUFFIX:
        return path[1:]
    # These folders cannot clash with a hospital's, since no id starts with an underscore.
    folders = [f"_{name}-{value}" for name, value in sorted(query.items())]
    return "/".join(filter(None, [path[1:], *folders, "index.html"]))


def moved_to(path: str, status: int = 301) -> Response:
    """Return a redirect to `path` that keeps the request's query string."""
    query = request.query_string.decode("latin-1")
    response = redirect(link(path) + (f"?{query}" if query else ""), status)
    assert isinstance(response, Response)
    return response
