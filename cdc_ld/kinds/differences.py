"""Compares two versions of a report, for the pages that show a correction."""

from dataclasses import dataclass
from typing import Any

from cdc_ld.kinds.registry import KINDS
from cdc_ld.kinds.vocabulary import LABELS
from cdc_ld.model.vocabulary import CAP, PROV, RDF, SCHEMA, local_name
from cdc_ld.rdf.terms import Nodes, python_value

_ORDER = {f.iri: n for kind in KINDS.values() for n, f in enumerate(kind.fields.values())}
_IGNORED = (
    CAP.submission,
    CAP.figureTime,
    CAP.sourceFile,
    CAP.suppressed,
    SCHEMA.datePosted,
    SCHEMA.position,
    RDF.type,
)


@dataclass(frozen=True, slots=True)
class Difference:
    """One property that changed: its label, and its values before and after."""

    label: str
    before: list[Any]
    after: list[Any]


def differences(before: Nodes, after: Nodes) -> list[Difference]:
    """Return the properties whose values differ between two versions of a report's triples."""

    def statements(nodes: Nodes) -> dict[tuple[str, str], list[Any]]:
        withheld = {
            (subject, term.value): ["suppressed"]
            for subject, node in nodes.items()
            for term in node.get(CAP.suppressed, ())
        }
        return withheld | {
            (subject, predicate): sorted((_display_value(python_value(t)) for t in terms), key=str)
            for subject, node in nodes.items()
            for predicate, terms in node.items()
            # A link to a part says nothing that the part's own values do not.
            if predicate not in _IGNORED and not any(t.value in nodes for t in terms)
            if not ("#" in subject and predicate == PROV.wasDerivedFrom)
        }

    old, new = statements(before), statements(after)
    found = []
    for subject, predicate in sorted(new | old, key=lambda key: (key[0], _ORDER.get(key[1], -1))):
        was, now = (version.get((subject, predicate), []) for version in (old, new))
        if was != now:
            part, label = subject.partition("#")[2], LABELS.get(predicate, local_name(predicate))
            found.append(Difference(f"{part}: {label}" if part else label, was, now))
    return found


def _display_value(value: Any) -> Any:
    is_iri = isinstance(value, str) and value.startswith(("http://", "https://"))
    return LABELS.get(value, local_name(value)) if is_iri else value
