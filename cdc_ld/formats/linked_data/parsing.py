"""Parses a JSON-LD, Turtle or N-Triples file into nodes, without fetching anything."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pyoxigraph as ox

from cdc_ld.formats.guards import refuse_dense, refuse_dense_json, too_deep
from cdc_ld.formats.linked_data.contexts import Contexts
from cdc_ld.formats.linked_data.turtle_checks import check_bases, check_nesting
from cdc_ld.model.entry import InputFile
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import printable, quoted
from cdc_ld.model.vocabulary import RDF, with_http_schema
from cdc_ld.rdf.terms import Nodes, key_of

UNMAPPED = "urn:cdc-ld:unmapped:"
"""The default JSON-LD vocabulary, so that a key with no definition is reported and not dropped."""

BASE = "file:///"
"""The base IRI, against which relative IRIs are resolved."""

_MAX_TERM_LENGTH = 4 << 20  # Oxigraph's own limit is 8 MB or more, by the syntax
_MIN_CHARACTERS_PER_TRIPLE = 6
_HARMLESS_CHARACTERS, _MAX_EXPANSION = 64 << 20, 50


def parse_rdf(file: InputFile, text: str, syntax: ox.RdfFormat) -> Nodes:
    """Return a document's distinct triples, grouped by subject and predicate.

    Schema.org's properties and classes are normalized to its http:// namespace.
    """
    size = len(text)
    if syntax == ox.RdfFormat.JSON_LD:
        text = _self_contained(file, text)
    else:
        check_nesting(file.name, text)
        check_bases(file.name, text)
    nodes: Nodes = {}
    characters, max_characters = 0, max(_HARMLESS_CHARACTERS, size * _MAX_EXPANSION)
    for number, quad in enumerate(_quads(file, text, syntax), 1):
        subject, term = quad.subject, quad.object
        if isinstance(subject, ox.Triple) or isinstance(term, ox.Triple):
            raise UnreadableError(
                file.name, "unsupported-content", "triples about triples cannot be imported."
            )
        key, predicate = key_of(subject), with_http_schema(quad.predicate.value)
        if predicate == RDF.type and isinstance(term, ox.NamedNode):
            with suppress(ValueError):  # an invalid IRI cannot be one of our classes
                term = ox.NamedNode(with_http_schema(term.value))
        nodes.setdefault(key, {}).setdefault(predicate, []).append(term)
        characters += (length := len(key) + len(predicate) + len(str(term)))
        if length > _MAX_TERM_LENGTH:
            raise _term_too_long(file)
        if characters > max_characters:
            reason = f"with its IRIs in full, it is more than {_MAX_EXPANSION} times its size."
            raise UnreadableError(file.name, "too-large", f"{reason} Use shorter IRIs.")
        if number % 1000 == 0:
            refuse_dense(file.name, number, "triples", size, _MIN_CHARACTERS_PER_TRIPLE)
    for node in nodes.values():
        for terms in node.values():
            if len(terms) > 1:
                terms[:] = dict.fromkeys(terms)
    return nodes


def _quads(file: InputFile, text: str, syntax: ox.RdfFormat) -> Iterator[ox.Quad]:
    try:
        # A strict JSON-LD parser silently drops a node whose @id has a space in it.
        yield from ox.parse(text, syntax, base_iri=BASE, lenient=syntax == ox.RdfFormat.JSON_LD)
    except SyntaxError as error:
        reason = f"this is not valid {syntax.name}: {printable(error.msg[:500])}"
        raise UnreadableError(file.name, "invalid-syntax", reason) from None
    except MemoryError:  # a token has filled the parser's buffer
        raise _term_too_long(file) from None


def _term_too_long(file: InputFile) -> UnreadableError:
    reason = f"it has a string, an IRI or a comment of more than {_MAX_TERM_LENGTH >> 20} MB."
    return UnreadableError(file.name, "too-large", f"{reason} Shorten or remove it.")


def _self_contained(file: InputFile, text: str) -> str:
    """Return the JSON-LD with known remote contexts inlined. Any other remote one is an error."""

    def without_duplicate_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            [(duplicate, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise UnreadableError(
                file.name,
                "invalid-syntax",
                f"one JSON object has the key {quoted(duplicate)} twice.",
            )
        return members

    refuse_dense_json(file.name, text)
    try:
        content = [json.loads(text, object_pairs_hook=without_duplicate_keys, parse_constant=str)]
        Contexts(file.name, len(text)).resolve(content)
    except ValueError as error:
        raise UnreadableError(
            file.name, "invalid-syntax", f"this is not valid JSON: {error}."
        ) from None
    except RecursionError:
        raise too_deep(file.name) from None
    members = content[0] if isinstance(content[0], list) else content
    return json.dumps({"@context": {"@vocab": UNMAPPED}, "@graph": members})
