"""Writes JSON-LD with plain values for simple crawlers, and exact triples for real processors."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import pyoxigraph as ox

from cdc_ld.model.fields import SCHEMA_IRI
from cdc_ld.model.iris import document_of
from cdc_ld.model.vocabulary import PREFIXES, RDF, XSD, compact
from cdc_ld.rdf.terms import Nodes, Term, key_of

Json = dict[str, Any]

CONTEXTS = Path(__file__).with_name("contexts")
"""The folder of the JSON-LD contexts that a site serves."""

_SAFE_INTEGER = 2**53


@cache
def full_context() -> Json:
    text = (CONTEXTS / "cdc-ld.jsonld").read_text(encoding="utf-8")
    context: Json = json.loads(text)["@context"]
    return context


def document(nodes: Nodes, root: str) -> Json:
    """`root` at the top, with what it links to inside it and what links to it under @reverse."""
    writer = _Writer(nodes, nest_all=True)
    top = writer.node(root)
    for key, node in nodes.items():
        inward = [p for p, terms in node.items() if any(key_of(term) == root for term in terms)]
        if inward and key not in writer.written:
            pointing = writer.node(key, without=(inward[0], root))
            top.setdefault("@reverse", {}).setdefault(writer.name(inward[0]), []).append(pointing)
    for name, pointing_nodes in top.get("@reverse", {}).items():
        top["@reverse"][name] = _unlisted(pointing_nodes)
    rest = [writer.node(key) for key in nodes if key not in writer.written]
    return {"@context": writer.context, **({"@graph": [top, *rest]} if rest else top)}


def graph_members(nodes: Nodes) -> list[Json]:
    """One object for each resource, with its parts inside, to stand under the full context."""
    writer = _Writer(nodes, nest_all=False)
    return [writer.node(key) for key in sorted(nodes) if key not in writer.written]


class _Writer:
    def __init__(self, nodes: Nodes, nest_all: bool) -> None:
        self.context: Json = {"@vocab": SCHEMA_IRI}
        self.written: set[str] = set()
        self._nodes = nodes
        self._nest_all = nest_all
        self._names: dict[str, str] = {}

    def name(self, iri: str) -> str:
        """The short name of a class or property, with what it needs added to the context."""
        if iri not in self._names:
            name = compact(iri).removeprefix("schema:")
            self._names[iri] = name
            self._declare(name)
            if isinstance(definition := full_context().get(name), dict):
                self._declare(definition["@type"])
                self.context[name] = definition
        return self._names[iri]

    def _declare(self, name: str) -> None:
        prefix, colon, _ = name.partition(":")
        if colon and prefix in PREFIXES:
            self.context[prefix] = PREFIXES[prefix]

    def node(self, key: str, without: tuple[str, str] | None = None) -> Json:
        self.written.add(key)
        result: Json = {"@id": key}
        node = self._nodes[key]
        if RDF.type in node:
            result["@type"] = _unlisted(sorted(self.name(term.value) for term in node[RDF.type]))
        for name, predicate in sorted((self.name(p), p) for p in node if p != RDF.type):
            terms = [t for t in node[predicate] if (predicate, key_of(t)) != without]
            if terms:
                values = [self._value(key, name, term) for term in sorted(terms, key=key_of)]
                result[name] = _unlisted(values)
        return result

    def _value(self, subject: str, name: str, term: Term) -> Any:
        coerced = self.context.get(name, {}).get("@type")
        if not isinstance(term, ox.Literal):
            key = key_of(term)
            may_nest = self._nest_all or document_of(key) == document_of(subject)
            if may_nest and key in self._nodes and key not in self.written:
                return self.node(key)
            return key if coerced == "@id" else {"@id": key}
        datatype = term.datatype.value
        if term.language:
            return {"@value": term.value, "@language": term.language}
        if datatype == XSD.string:
            return {"@value": term.value} if coerced else term.value
        if coerced == compact(datatype):
            return term.value
        if not coerced and datatype == XSD.integer and abs(int(term.value)) < _SAFE_INTEGER:
            return int(term.value)
        if not coerced and datatype == XSD.boolean:
            return term.value == "true"
        return {"@value": term.value, "@type": self.name(datatype)}


def _unlisted(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values
