"""A status report as triples, and back. Only its beds have nodes of their own."""

from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

import pyoxigraph as ox

from cdc_ld.kinds.status.concepts import CONCEPTS, Concept
from cdc_ld.kinds.status.report import BedCapacity, StatusReport, StatusValue, SubCategory
from cdc_ld.kinds.status.terms import (
    BED_ELEMENTS,
    BED_TYPE,
    CAP,
    ELEMENTS,
    STATUS_DAY,
    StatusElement,
)
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.vocabulary import SCHEMA
from cdc_ld.rdf.terms import Node, Nodes, link_line, one, python_value, type_line, value_line


def to_triples(report: StatusReport, iri: str, hospital: Identifier) -> list[str]:
    """Return the report as lines of N-Triples."""
    lines = [
        type_line(iri, CAP.StatusReport),
        value_line(iri, STATUS_DAY.iri, report.day),
        value_line(iri, CAP.updatedAt, report.instant),
        *_value_lines(iri, report.values, ELEMENTS),
    ]
    for position, beds in enumerate(report.beds, 1):
        part = f"{iri}#{_fragment(beds.code)}"
        lines += [
            link_line(iri, CAP.bedCapacity, part),
            type_line(part, CAP.BedCapacity),
            value_line(part, SCHEMA.position, position),
            *(_lines(part, BED_TYPE, beds.type) if beds.type else ()),
            *_value_lines(part, beds.values, BED_ELEMENTS),
        ]
        for place, sub in enumerate(beds.sub_categories, 1):
            own = f"{part}.{_fragment(sub.name)}"
            lines += [
                link_line(part, CAP.subCategory, own),
                type_line(own, CAP.BedSubCategory),
                value_line(own, SCHEMA.position, place),
                value_line(own, CAP.subCategoryName, sub.name),
                *_value_lines(own, sub.values, BED_ELEMENTS),
            ]
    return lines


def _fragment(name: str) -> str:
    return quote(name, safe=" ").replace(" ", "+")


def _value_lines(
    subject: str, values: Mapping[str, StatusValue], elements: Mapping[str, StatusElement]
) -> Iterator[str]:
    for name, value in values.items():
        yield from _lines(subject, elements[name], value)


def _lines(subject: str, element: StatusElement, value: StatusValue) -> list[str]:
    if isinstance(value, Concept):
        return [link_line(subject, element.iri, value.iri)]
    several = value if isinstance(value, tuple) else (value,)
    return [value_line(subject, element.iri, each) for each in several]


def from_triples(nodes: Nodes, iri: str) -> StatusReport:
    """Return the report that has this IRI."""

    def parts(node: Node, link: str) -> list[Node]:
        found = (nodes[term.value] for term in node.get(link, ()))
        return sorted(found, key=lambda part: int(one(part, SCHEMA.position)))

    def beds(node: Node) -> BedCapacity:
        subs = (
            SubCategory(one(sub, CAP.subCategoryName), _values(sub, BED_ELEMENTS))
            for sub in parts(node, CAP.subCategory)
        )
        return BedCapacity(_value(node, BED_TYPE), _values(node, BED_ELEMENTS), tuple(subs))

    top = nodes[iri]
    listed = tuple(map(beds, parts(top, CAP.bedCapacity)))
    return StatusReport(one(top, CAP.updatedAt), _values(top, ELEMENTS), listed)


def _values(node: Node, elements: Mapping[str, StatusElement]) -> dict[str, StatusValue]:
    return {name: _value(node, each) for name, each in elements.items() if each.iri in node}


def _value(node: Node, element: StatusElement) -> Any:
    terms = node.get(element.iri)
    if not terms:
        return None
    if element.type == "texts":
        return tuple(sorted(term.value for term in terms))
    if isinstance(terms[0], ox.NamedNode):
        return CONCEPTS.get(terms[0].value, terms[0].value)
    return python_value(terms[0])
