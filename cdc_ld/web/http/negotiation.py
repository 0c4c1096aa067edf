"""Content negotiation: HTML, JSON-LD, Turtle or N-Triples, chosen by Accept or by a suffix."""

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


def resource(blueprint: Blueprint, rule: str, *extra_formats: str) -> Callable[[View], View]:
    """Return a decorator that routes a page, and its alternate formats by suffix.

    The view gets the argument `suffix`, which is None for the URL without one.
    """

    def register(view: View) -> View:
        blueprint.add_url_rule(rule, view_func=view, defaults={"suffix": None})
        suffixes = ", ".join([*ALTERNATE_FORMATS, *extra_formats])
        stem = "/index" if rule == "/" else rule
        blueprint.add_url_rule(f"{stem}.<any({suffixes}):suffix>", view_func=view)
        return view

    return register


def accepted(offers: Mapping[str, Sequence[str]]) -> str | None:
    """Return the name of the offer that the Accept header prefers, or None if it accepts none.

    `offers` gives the media types of each name. Of equally preferred offers, the first wins.
    """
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


def negotiate(suffix: str | None, *extra_formats: str, first: str = "html") -> str:
    """Return the format to answer in: the suffix, or else the one that the Accept header prefers.

    Raises a 406 error if no format is acceptable.
    """
    if suffix:
        return suffix
    context().is_negotiated = True
    names = dict.fromkeys([first, "html", *ALTERNATE_FORMATS, *extra_formats])
    if name := accepted({name: MEDIA_TYPES[name] for name in names}):
        return name
    offered = ", ".join(MEDIA_TYPES[name][0] for name in names)
    raise NotAcceptable(
        f"This address answers with {offered}. Put one of those in the Accept header, or end the "
        "address in .jsonld, .ttl or .nt."
    )


def as_rdf(nodes: Nodes, root: str, syntax: str) -> bytes:
    """Return the triples in a syntax: "jsonld", "nt" or "ttl"."""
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
    """Return the resource `root` in a syntax.

    Only HTML, which embeds `nodes` as JSON-LD, calls `variables` for the template's variables. A
    list passes its filters as `selection`, because its alternate formats hold every match and not
    one page.
    """
    if syntax != "html":
        return Response(as_rdf(nodes, root, syntax), mimetype=MEDIA_TYPES[syntax][0])
    if selection is None:
        context().document = (nodes, root)
    stem, is_static = "/index" if request.path == "/" else request.path, state().is_static
    # A static build leaves out N-Triples: it already has two RDF files for each report.
    offered = [name for name in ALTERNATE_FORMATS if name != "nt" or not is_static]
    filters = {} if is_static else selection or {}
    alternates = [
        (ALTERNATE_FORMATS[n], MEDIA_TYPES[n][0], link(f"{stem}.{n}", **filters)) for n in offered
    ]
    page_variables = variables()
    return Response(
        render_template(
            template,
            jsonld=htmlsafe_json_dumps(document(nodes, root, CONTEXT)),
            alternates=alternates,
            canonical=_canonical(page_variables.get("page"), any((selection or {}).values())),
            **page_variables,
        )
    )


def _canonical(page: object, is_filtered: bool) -> str:
    """Return the canonical URL: the resource's IRI, or a later page of an unfiltered list."""
    base = source().iris.base
    if not isinstance(page, Page) or page.number == 1 or is_filtered:
        return base + request.path
    if state().is_static:
        file = static_file(request.path, {"page": page.number})
        return f"{base}/{file.removesuffix('index.html')}"
    return f"{base}{request.path}?page={page.number}"
