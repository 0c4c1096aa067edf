"""The functions and aggregates that Oxigraph is given, which are written in Python.

Those under `OWN` stand in for operators that Oxigraph gets wrong, and only `expressions` uses them.
"""

from collections.abc import Callable
from dataclasses import replace
from decimal import localcontext
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any
from urllib.parse import quote

import pyoxigraph as ox

from cdc_ld.algebra.names import DAYS_FROM_DURATION, MATH_FUNCTIONS, ROUNDINGS, STATISTICS
from cdc_ld.model.vocabulary import XSD
from cdc_ld.xpath import functions, operators
from cdc_ld.xpath.times import Moment
from cdc_ld.xpath.values import Value, literal_of, value_of

OWN = "urn:cdc-ld:function:"
ERROR = ox.NamedNode(f"{OWN}error")
"""The term that stands for an error in the argument of the stand-in for COUNT."""

ORDERINGS = ("<", "<=", ">", ">=")


def own(name: str) -> str:
    """Return the IRI of the function that stands in for an operator, a function or a cast."""
    return OWN + quote(name, safe="")


def own_aggregate(name: str, is_distinct: bool) -> str:
    """Return the IRI for an aggregate. Oxigraph does not parse DISTINCT in a custom one."""
    return own(f"DISTINCT {name}" if is_distinct else name)


def _on_terms(function: Callable[..., Value | None]) -> Callable[..., ox.Literal | None]:
    """Return a function on values as one on terms. It caches, because figures repeat."""

    @lru_cache(maxsize=1 << 14)
    def call(*terms: Any) -> ox.Literal | None:
        try:
            with localcontext(prec=60):
                return literal_of(function(*map(value_of, terms)))
        except (ArithmeticError, ValueError, TypeError):  # out of range, or too many arguments
            return None

    return call


def _chain(result: Any, *steps: Any) -> Any:
    for symbol, operand in zip(steps[::2], steps[1::2], strict=True):
        result = operators.calculate(symbol, result, operand)
    return result


def _comparison(symbol: str) -> Callable[[Any, Any], ox.Literal | None]:
    by_value = _on_terms(partial(operators.compare, symbol))

    def compare(left: Any, right: Any) -> ox.Literal | None:
        # Oxigraph also orders two strings of one language, and two years or two months.
        is_by_text = isinstance(left, ox.Literal) and (left.language or "#g" in left.datatype.value)
        if is_by_text and isinstance(right, ox.Literal) and value_of(right) is None:
            is_alike = (left.language, left.datatype) == (right.language, right.datatype)
            return by_value(ox.Literal(left.value), ox.Literal(right.value)) if is_alike else None
        return by_value(left, right)

    return compare


def _same_moment(first: Any, *others: Any) -> bool | None:
    """Return True if a moment is among the others, and otherwise leave the answer to Oxigraph."""
    is_found = isinstance(first, Moment) and any(operators.compare("=", first, o) for o in others)
    return is_found or None


def _sort_key(term: Any) -> Any:
    """Return a term that Oxigraph puts in the right place."""
    value = value_of(term)
    if isinstance(value, Moment) and not value.zone:
        return literal_of(replace(value, zone="Z"))
    is_large = isinstance(value, int | Fraction) and not -(2**63) < value < 2**63
    return ox.Literal(float(term.value)) if is_large else term


def _trimmed(term: Any) -> Any:
    is_text = isinstance(term, ox.Literal) and term.datatype.value == XSD.string
    return ox.Literal(term.value.strip(functions.SPACES)) if is_text else term


def _position(number: Any) -> Value | None:
    return functions.cast_to_number(XSD.integer, operators.rounded("ROUND", number))


def _replacement(replacement: Any, pattern: Any, flags: Any = "") -> str:
    """Return the third argument of REPLACE in the syntax of Oxigraph's regular expressions."""
    parts = functions.replacement_parts(replacement, pattern, flags)
    return "".join(f"${{{p}}}" if isinstance(p, int) else p.replace("$", "$$") for p in parts)


class _Aggregate:
    """Collects a group's terms, for a function of all of them."""

    def __init__(self, name: str, is_distinct: bool) -> None:
        self._name = name
        self._is_distinct = is_distinct
        self._terms: list[Any] = []
        self.accumulate = self._terms.append

    def finish(self) -> ox.Literal | None:
        """Return the aggregate's value."""
        terms = [*dict.fromkeys(self._terms)] if self._is_distinct else self._terms
        if self._name == "COUNT":
            return literal_of(len(terms) - terms.count(ERROR))
        try:
            with localcontext(prec=60):
                return literal_of(functions.statistic(self._name, [*map(value_of, terms)]))
        except (ArithmeticError, ValueError):
            return None


_ON_VALUES: dict[str, Callable[..., Value | None]] = {
    own("arithmetic"): _chain,
    own("same-moment"): _same_moment,
    own("position"): _position,
    own("replacement"): _replacement,
    **{own(symbol): partial(operators.signed, symbol) for symbol in "+-"},
    **{own(name): partial(operators.rounded, name) for name in ROUNDINGS},
    **{own(iri): partial(functions.cast_to_number, iri) for iri in functions.NUMBER_TYPES},
    **{iri: partial(functions.on_doubles, name) for iri, (name, _) in MATH_FUNCTIONS.items()},
    DAYS_FROM_DURATION: functions.days_from_duration,
}
FUNCTIONS: dict[ox.NamedNode, Any] = {
    **{ox.NamedNode(iri): _on_terms(function) for iri, function in _ON_VALUES.items()},
    **{ox.NamedNode(own(symbol)): _comparison(symbol) for symbol in ORDERINGS},
    ox.NamedNode(own("sort-key")): _sort_key,
    ox.NamedNode(own("trim")): _trimmed,
}
AGGREGATES: dict[ox.NamedNode, Any] = {
    ox.NamedNode(own_aggregate(name, is_distinct)): partial(
        _Aggregate, STATISTICS.get(name, name), is_distinct
    )
    for name in ("COUNT", "SUM", "AVG", "MIN", "MAX", *STATISTICS)
    for is_distinct in (False, True)
}
