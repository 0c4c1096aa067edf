"""Parses a JSON-LD, Turtle or N-Triples file into nodes, without fetching anything."""

import json
import re
from contextlib import suppress
from typing import Any

import pyoxigraph as ox

from cdc_ld.kinds.vocabulary import CONTEXT
from cdc_ld.model.entry import InputFile
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.fields import SCHEMA_IRI
from cdc_ld.model.problems import quoted
from cdc_ld.model.vocabulary import PREFIXES, RDF, with_http_schema
from cdc_ld.rdf.terms import Nodes, Term, key_of

UNMAPPED = "urn:cdc-ld:unmapped:"
"""The default JSON-LD vocabulary, so that a key with no definition is reported and not dropped."""

BASE = "file:///"
"""The base IRI, against which relative IRIs are resolved."""

_MAX_DEPTH = 64
_SCHEMA_ORG = re.compile(
    r"https?://(www\.)?schema\.org(/|/docs/jsonldcontext\.json(ld)?|/version/[\w.]+/[\w.-]+)?"
)
_SCHEMA_CONTEXT = {
    **PREFIXES,
    "@vocab": SCHEMA_IRI,
    "id": "@id",
    "type": "@type",
    **{name: {"@type": "@id"} for name in ("url", "sameAs")},
}


def parse_rdf(file: InputFile, text: str, syntax: ox.RdfFormat) -> Nodes:
    """Return a document's distinct triples, grouped by subject and predicate.

    Schema.org's properties and classes are normalized to its http:// namespace.
    """
    if syntax == ox.RdfFormat.JSON_LD:
        text = _self_contained(file, text)
    nodes: Nodes = {}
    seen = set()
    try:
        # A strict JSON-LD parser silently drops a node whose @id has a space in it.
        for quad in ox.parse(text, syntax, base_iri=BASE, lenient=syntax == ox.RdfFormat.JSON_LD):
            subject, term = quad.subject, quad.object
            if isinstance(subject, ox.Triple) or isinstance(term, ox.Triple):
                raise UnreadableError(
                    file.name, "unsupported-content", "triples about triples cannot be imported."
                )
            predicate = with_http_schema(quad.predicate.value)
            if predicate == RDF.type and isinstance(term, ox.NamedNode):
                with suppress(ValueError):  # an invalid IRI cannot be one of our classes
                    term = ox.NamedNode(with_http_schema(term.value))
            terms: list[Term] = nodes.setdefault(key_of(subject), {}).setdefault(predicate, [])
            if (triple_hash := hash((subject, predicate, term))) not in seen or term not in terms:
                seen.add(triple_hash)
                terms.append(term)
    except SyntaxError as error:
        raise UnreadableError(
            file.name, "invalid-syntax", f"this is not valid {syntax.name}: {error.msg}"
        ) from None
    return nodes


def _self_contained(file: InputFile, text: str) -> str:
    """Return the JSON-LD with known remote contexts inlined. Any other remote one is an error."""

    def without_duplicate_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            keys = [key for key, _ in pairs]
            duplicate = next(key for key in keys if keys.count(key) > 1)
            raise UnreadableError(
                file.name,
                "invalid-syntax",
                f"one JSON object has the key {quoted(duplicate)} twice.",
            )
        return members

    def inline(context: Any) -> Any:
        if isinstance(context, list):
            return [inline(part) for part in context]
        if not isinstance(context, str):
            return context
        if _SCHEMA_ORG.fullmatch(context):
            return _SCHEMA_CONTEXT
        if context.endswith("/contexts/cdc-ld.jsonld"):
            return CONTEXT
        raise UnreadableError(
            file.name,
            "unsupported-content",
            f"the context {quoted(context)} would have to be fetched, which cdc-ld never does. "
            'Use "https://schema.org", or write the context into the file.',
        )

    def walk(value: Any, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise RecursionError
        if isinstance(value, dict) and "@context" in value:
            value["@context"] = inline(value["@context"])
        if isinstance(value, dict) and "@import" in value:
            value |= inline(str(value.pop("@import"))) | value
        for member in value.values() if isinstance(value, dict) else value:
            if isinstance(member, dict | list):
                walk(member, depth + 1)

    try:
        content = [json.loads(text, object_pairs_hook=without_duplicate_keys, parse_constant=str)]
        walk(content, 0)
    except ValueError as error:
        raise UnreadableError(
            file.name, "invalid-syntax", f"this is not valid JSON: {error}."
        ) from None
    except RecursionError:
        raise UnreadableError(
            file.name, "too-large", f"it nests more than {_MAX_DEPTH} levels deep."
        ) from None
    members = content[0] if isinstance(content[0], list) else content
    return json.dumps({"@context": {"@vocab": UNMAPPED}, "@graph": members})
