"""One URL for people and machines: HTML, JSON-LD, Turtle or N-Triples, by Accept or by suffix."""

import io
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue
from jinja2 import Template
from jinja2.utils import htmlsafe_json_dumps
from werkzeug.datastructures import MIMEAccept
from werkzeug.exceptions import NotAcceptable

from cdc_ld.kinds.vocabulary import CONTEXT
from cdc_ld.rdf.jsonld import document
from cdc_ld.rdf.terms import Nodes, lines_of, write_turtle
from cdc_ld.web.context import context, source, state
from cdc_ld.web.http.paging import Page
from cdc_ld.web.render.links import link, static_file

MEDIA_TYPES = {
    "html": ("text/html", "application/xhtml+xml"),
    "jsonld": ("application/ld+json", "application/json"),
    "ttl": ("text/turtle",),
    "nt": ("application/n-triples",),
    "csv": ("text/csv",),
}
ALTERNATE_FORMATS = {"jsonld": "JSON-LD", "ttl": "Turtle", "nt": "N-Triples"}

View = Callable[..., ResponseReturnValue]


def resource(blueprint: Blueprint, rule: str, *further: str) -> Callable[[View], View]:
    """Routes a page, and its twins by suffix. The view gets `suffix`: None for the page."""

    def register(view: View) -> View:
        blueprint.add_url_rule(rule, view_func=view, defaults={"suffix": None})
        suffixes = ", ".join([*ALTERNATE_FORMATS, *further])
        stem = "/index" if rule == "/" else rule
        blueprint.add_url_rule(f"{stem}.<any({suffixes}):suffix>", view_func=view)
        return view

    return register


def accepted(offers: Mapping[str, Sequence[str]]) -> str | None:
    """The name of the offer that the client likes best. Among equals, the first."""
    # Parameters such as a charset or a JSON-LD profile do not change what we have to offer.
    accept = MIMEAccept([(t.partition(";")[0], quality) for t, quality in request.accept_mimetypes])
    if not accept:
        return next(iter(offers))
    by_type: dict[str, str] = {}
    refused = {media_type for media_type, quality in accept if not quality}
    for name, media_types in offers.items():
        # The first type is the one that is sent, so refusing it refuses its aliases too.
        for media_type in () if media_types[0] in refused else media_types:
            by_type.setdefault(media_type, name)
    return by_type.get(accept.best_match(by_type) or "")


def negotiate(suffix: str | None, *further: str, first: str = "html") -> str:
    if suffix:
        return suffix
    context().is_negotiated = True
    names = dict.fromkeys([first, "html", *ALTERNATE_FORMATS, *further])
    if name := accepted({name: MEDIA_TYPES[name] for name in names}):
        return name
    offered = ", ".join(MEDIA_TYPES[name][0] for name in names)
    raise NotAcceptable(
        f"This address answers with {offered}. Put one of those in the Accept header, or end the "
        "address in .jsonld, .ttl or .nt."
    )


def as_rdf(nodes: Nodes, root: str, syntax: str) -> bytes:
    if syntax == "jsonld":
        return (
            json.dumps(document(nodes, root, CONTEXT), indent=2, ensure_ascii=False).encode()
            + b"\n"
        )
    if syntax == "nt":
        return "".join(lines_of(nodes)).encode()
    stream = io.BytesIO()
    write_turtle([nodes], stream)
    return stream.getvalue()


def respond(
    syntax: str,
    nodes: Nodes,
    root: str,
    template: str | list[str | Template],
    variables: Callable[[], dict[str, Any]] = dict,
    selection: Mapping[str, str] | None = None,
) -> Response:
    """The resource `root` in that syntax. Only HTML, which embeds `nodes`, calls `variables`.

    A list gives its filters as `selection`: its twins hold all that they select, not one page.
    """
    if syntax != "html":
        return Response(as_rdf(nodes, root, syntax), mimetype=MEDIA_TYPES[syntax][0])
    if selection is None:
        context().document = (nodes, root)
    stem, is_static = "/index" if request.path == "/" else request.path, bool(state().frozen)
    # A static build has two files for each report already, so it does without the third.
    offered = [name for name in ALTERNATE_FORMATS if name != "nt" or not is_static]
    filters = {} if is_static else selection or {}
    alternates = [
        (ALTERNATE_FORMATS[n], MEDIA_TYPES[n][0], link(f"{stem}.{n}", **filters)) for n in offered
    ]
    shown = variables()
    return Response(
        render_template(
            template,
            jsonld=htmlsafe_json_dumps(document(nodes, root, CONTEXT)),
            alternates=alternates,
            canonical=_canonical(shown.get("page"), any((selection or {}).values())),
            **shown,
        )
    )


def _canonical(page: object, is_filtered: bool) -> str:
    """The resource's IRI, or the address of a later page of its whole list."""
    base = source().iris.base
    if not isinstance(page, Page) or page.number == 1 or is_filtered:
        return base + request.path
    if state().frozen:
        file = static_file(request.path, {"page": page.number})
        return f"{base}/{file.removesuffix('index.html')}"
    return f"{base}{request.path}?page={page.number}"
