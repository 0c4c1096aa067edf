"""A weekly summary as triples, and back."""

from cdc_ld.model.fields import WEEK_START, WEEKLY_FIELDS
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.reports import WeeklySummary
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.terms import Nodes, link_line, one, python_value, type_line, value_line

_NAMES = {field.iri: name for name, field in WEEKLY_FIELDS.items()}


def to_triples(summary: WeeklySummary, iri: str, hospital: Identifier) -> list[str]:
    return [
        type_line(iri, CAP.WeeklySummary),
        value_line(iri, WEEK_START.iri, summary.day),
        *[value_line(iri, WEEKLY_FIELDS[name].iri, mean) for name, mean in summary.values.items()],
        *[link_line(iri, CAP.suppressed, WEEKLY_FIELDS[name].iri) for name in summary.suppressed],
    ]


def stored_weekly(nodes: Nodes, iri: str) -> WeeklySummary:
    node = nodes[iri]
    values = {_NAMES[p]: python_value(terms[0]) for p, terms in node.items() if p in _NAMES}
    suppressed = frozenset(_NAMES[term.value] for term in node.get(CAP.suppressed, ()))
    return WeeklySummary(one(node, WEEK_START.iri), values, suppressed)
