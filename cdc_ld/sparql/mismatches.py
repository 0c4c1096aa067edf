"""Warns where a query compares values of different types, such as a day and a string.

In SPARQL that is false or has no value, so the query silently finds nothing.
"""

from collections.abc import Iterator
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.names import COMPARISONS
from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.vocabulary import PROV, SCHEMA, XSD

_NUMBER, _TEXT, _DATE, _TIME = "a number", "a string", "a date", "a dateTime"
_OF_FIELD = {"count": _NUMBER, "decimal": _NUMBER, "text": _TEXT, "date": _DATE, "instant": _TIME}
_OF_PROPERTY = {
    **{field.iri: _OF_FIELD[field.type] for kind in KINDS.values() for field in kind.all_fields},
    **dict.fromkeys((SCHEMA.datePosted, PROV.endedAtTime), _TIME),
}
_OF_DATATYPE = {
    **dict.fromkeys((XSD.integer, XSD.decimal, XSD.float, XSD.double), _NUMBER),
    XSD.string: _TEXT,
    XSD.date: _DATE,
    XSD.dateTime: _TIME,
    "NOW": _TIME,
}


def mismatched_types(nodes: list[Any]) -> Iterator[str]:
    """Yield a warning for each pair of types that the nodes of a query compare or subtract."""
    known: dict[Any, set[str | None]] = {}
    pairs = []

    def type_of(term: Any) -> str | None:
        if isinstance(term, ox.Literal | n.Call):
            return _OF_DATATYPE.get(term.name if isinstance(term, n.Call) else term.datatype.value)
        found = known.get(term, set()) if isinstance(term, ox.Variable) else set()
        return next(iter(found)) if len(found) == 1 else None

    for node in nodes:
        if isinstance(node, n.Triple):
            wanted = _OF_PROPERTY.get(getattr(node.predicate, "value", ""))
            known.setdefault(node.object, set()).add(wanted)
            pairs += [(wanted, type_of(node.object))] * isinstance(node.object, ox.Literal)
        elif isinstance(node, n.Bind) and not node.is_plain:
            known.setdefault(node.variable, set()).add(None)
    for node in nodes:
        match node:
            case n.Call(name, (first, *others)) if name in (*COMPARISONS, "IN"):
                pairs += [(type_of(first), type_of(other)) for other in others]
            case n.Arithmetic(first, (("-", other), *_)):
                pairs.append((type_of(first), type_of(other)))
            case n.Values(variables, rows):
                cells = (pair for row in rows for pair in zip(variables, row, strict=True))
                pairs += [(type_of(variable), type_of(term)) for variable, term in cells]
    for left, right in dict.fromkeys(pairs):
        if left and right and left != right:
            yield f"The query mixes {left} with {right}, which never match. {_advice(left, right)}"


def _advice(*types: str) -> str:
    if _NUMBER in types:
        return "Write an id in quotes and a count without, and add days as a duration."
    if _TEXT in types:
        return 'Give the datatype, as in "2020-05-29"^^xsd:date.'
    return "Convert one with xsd:date(...) or xsd:dateTime(...)."
