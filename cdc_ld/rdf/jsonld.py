"""Writes JSON-LD with plain values for simple crawlers, and exact triples for real processors."""

from collections.abc import Mapping
from typing import Any

import pyoxigraph as ox

from cdc_ld.model.fields import SCHEMA_IRI, ValueType
from cdc_ld.model.iris import document_of
from cdc_ld.model.vocabulary import PREFIXES, RDF, XSD, compact
from cdc_ld.rdf.terms import Nodes, Term, key_of

Json = dict[str, Any]

_SAFE_INTEGER = 2**53
_EXTERNAL_TYPES: dict[str, ValueType] = {
    "datePosted": "xsd:dateTime",
    "dateModified": "xsd:dateTime",
    "datePublished": "xsd:dateTime",
    "latitude": "xsd:decimal",
    "longitude": "xsd:decimal",
    "healthcareReportingData": "@id",
    "sameAs": "@id",
    "url": "@id",
    "license": "@id",
    "contentUrl": "@id",
    "prov:used": "@id",
    "prov:wasDerivedFrom": "@id",
    "prov:endedAtTime": "xsd:dateTime",
}
"""The value types of the Schema.org and PROV properties that are not fields of a report."""


def context_with(value_types: Mapping[str, ValueType | None]) -> Json:
    """Return a JSON-LD context that also declares these value types, given by property IRI."""
    types = _EXTERNAL_TYPES | {_short_name(iri): type for iri, type in value_types.items() if type}
    return {
        "@vocab": SCHEMA_IRI,
        **{prefix: PREFIXES[prefix] for prefix in ("cap", "xsd", "prov")},
        **{name: {"@type": type} for name, type in types.items()},
    }


def _short_name(iri: str) -> str:
    return compact(iri).removeprefix("schema:")


def document(nodes: Nodes, root: str, context: Json) -> Json:
    """Return a JSON-LD document about `root`, with the part of `context` that it needs.

    What `root` links to is nested inside it, and what links to it is under @reverse.
    """
    writer = _Writer(nodes, context, nest_all=True)
    top = writer.node(root)
    for key, node in nodes.items():
        inward = [p for p, terms in node.items() if any(key_of(term) == root for term in terms)]
        if inward and key not in writer.written:
            pointing = writer.node(key, without=(inward[0], root))
            top.setdefault("@reverse", {}).setdefault(writer.name(inward[0]), []).append(pointing)
    for name, pointing_nodes in top.get("@reverse", {}).items():
        top["@reverse"][name] = _single_or_list(pointing_nodes)
    rest = [writer.node(key) for key in nodes if key not in writer.written]
    return {"@context": writer.context, **({"@graph": [top, *rest]} if rest else top)}


def graph_members(nodes: Nodes, context: Json) -> list[Json]:
    """Return one object for each resource, with its parts inside, to be read with `context`."""
    writer = _Writer(nodes, context, nest_all=False)
    return [writer.node(key) for key in sorted(nodes) if key not in writer.written]


class _Writer:
    """Converts nodes to JSON-LD objects, and collects the context that those objects need."""

    def __init__(self, nodes: Nodes, full_context: Json, nest_all: bool) -> None:
        self.context: Json = {"@vocab": SCHEMA_IRI}
        self.written: set[str] = set()
        self._nodes = nodes
        self._full_context = full_context
        self._nest_all = nest_all
        self._names: dict[str, str] = {}

    def name(self, iri: str) -> str:
        """Return the short name of a class or property, and add its definition to the context."""
        if iri not in self._names:
            name = _short_name(iri)
            self._names[iri] = name
            self._declare(name)
            if isinstance(definition := self._full_context.get(name), dict):
                self._declare(definition["@type"])
                self.context[name] = definition
        return self._names[iri]

    def _declare(self, name: str) -> None:
        prefix, colon, _ = name.partition(":")
        if colon and prefix in PREFIXES:
            self.context[prefix] = PREFIXES[prefix]

    def node(self, key: str, without: tuple[str, str] | None = None) -> Json:
        """Return a node as a JSON-LD object, omitting the (predicate, object) pair `without`."""
        self.written.add(key)
        result: Json = {"@id": key}
        node = self._nodes[key]
        if RDF.type in node:
            result["@type"] = _single_or_list(
                sorted(self.name(term.value) for term in node[RDF.type])
            )
        for name, predicate in sorted((self.name(p), p) for p in node if p != RDF.type):
            terms = [t for t in node[predicate] if (predicate, key_of(t)) != without]
            if terms:
                values = [self._value(key, name, term) for term in sorted(terms, key=key_of)]
                result[name] = _single_or_list(values)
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


def _single_or_list(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values
