"""Compiles aggregates.

In SPARQL one unbound value makes a sum, a mean, a minimum or a maximum unbound, whereas SQL would
skip it. Only COUNT and SAMPLE skip it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from cdc_ld.algebra.names import STATISTICS
from cdc_ld.algebra.nodes import Aggregate
from cdc_ld.columnar import values as v
from cdc_ld.columnar.expressions import numbers
from cdc_ld.columnar.expressions.comparisons import sort_keys
from cdc_ld.columnar.expressions.evaluation import calculate
from cdc_ld.columnar.expressions.terms import Terms
from cdc_ld.columnar.sql import Unsupported, all_of, first_of, quote
from cdc_ld.columnar.values import INTEGER, Option, Value, apply, certain, merged, total
from cdc_ld.store.tables import HOSPITAL, IRI

_NATIVELY_ORDERED = (INTEGER, v.DECIMAL, v.STRING, v.DATE, IRI, HOSPITAL, *v.DURATIONS)


@dataclass(frozen=True, slots=True)
class Aggregator:
    """Compiles the aggregates of one query."""

    terms: Terms
    has_keys: bool
    """Whether there is a GROUP BY. Then no group is empty."""
    ranks: Sequence[str] = ()
    """SQL for the order that subqueries gave the rows, which SAMPLE and GROUP_CONCAT follow."""

    def value(self, aggregate: Aggregate, of: Value) -> Value:
        """Return an aggregate of a value."""
        name, distinct = aggregate.name, "DISTINCT " * aggregate.is_distinct
        if name == "COUNT":
            return certain(total(INTEGER, _count(of.options, distinct)))
        if name in ("SUM", "AVG"):
            return self._sum_or_mean(name, of, distinct)
        if name == "GROUP_CONCAT":
            return self._concatenated(of, distinct, aggregate.separator)
        if name in STATISTICS:
            return _statistic(STATISTICS[name], of, distinct)
        result = self.extreme("max" if name == "MAX" else "min", of, is_first=name == "SAMPLE")
        if of.is_certain:
            return Value(result.options, self.has_keys)
        return result if name == "SAMPLE" else result.only_when(_is_every_row(of.options))

    def extreme(self, function: str, of: Value, is_first: bool = False) -> Value:
        """Return the `min` or `max` of the bound values, or with `is_first`, the first in rank."""
        ranks = self.ranks if is_first else ()
        if len(of.options) == 1 and of.options[0].type in _NATIVELY_ORDERED and not ranks:
            return Value(of.with_parts([f"{function}({of.parts[0]})"]).options)
        # Inside a struct NULL is greatest, so each key comes after a test that puts it first.
        keys = [k for key in sort_keys(of, self.terms.text) for k in (f"{key} IS NOT NULL", key)]
        listed = [*ranks, *keys, *of.parts]
        fields = ", ".join(f"f{number}: {sql}" for number, sql in enumerate(listed))
        chosen = f"({function}({{{fields}}}) FILTER ({of.is_bound}))"
        first = len(listed) - len(of.parts)
        return Value(of.with_parts(f"{chosen}.f{n}" for n in range(first, len(listed))).options)

    def _sum_or_mean(self, name: str, of: Value, distinct: str) -> Value:
        """Return SUM or AVG. A group's sum has the widest type of the numbers in that group."""
        numeric = [option for type in v.NUMBERS if (option := of.of_type(type))]
        sums = []
        if of.is_certain and len(of.options) == len(numeric) == 1:  # the usual case needs no test
            sums, numeric = [_sum(numeric[0], distinct)], []
        for position, widest in enumerate(numeric, 1):
            terms = numbers.aligned(*(_sum(option, distinct) for option in numeric[:position]))
            added = " + ".join(f"coalesce({term.sql}, 0)" for term in terms)
            tests = [f"count({widest.sql}) > 0", _is_every_row(numeric[:position])]
            sums.append(total(widest.type, added, terms[0].scale).only_when(all_of(tests)))
        if len(durations := [option for option in of.options if option.type in v.DURATIONS]) > 1:
            raise Unsupported("it adds up durations of several types")
        sums += [_sum(each, distinct).only_when(_is_every_row([each])) for each in durations]
        result = merged(sums)
        if name == "AVG":
            count = certain(total(INTEGER, _count(of.options, distinct)))
            result = apply(partial(calculate, "/"), result, count)
        of_no_rows = [] if self.has_keys else [total(INTEGER, "0").only_when("count(*) = 0")]
        is_certain = of.is_certain and of.types <= set(v.NUMBERS)
        return merged([*result.options, *of_no_rows], is_certain)

    def _concatenated(self, of: Value, distinct: str, separator: str) -> Value:
        text = first_of([self.terms.text(option) for option in of.options] or ["NULL::VARCHAR"])
        order = ", ".join([*(() if distinct else self.ranks), text])
        joined = f"coalesce(string_agg({distinct}{text}, {quote(separator)} ORDER BY {order}), '')"
        return Value((total(v.STRING, joined).only_when(_is_every_row(of.options)),), of.is_certain)


def _count(options: Sequence[Option], distinct: str = "") -> str:
    counts = [
        f"count({distinct}({', '.join(option.parts)})) FILTER ({option.sql} IS NOT NULL)"
        if distinct and len(option.parts) > 1
        else f"count({distinct}{option.sql})"
        for option in options
    ]
    return " + ".join(counts) or "0 * count(*)"


def _is_every_row(options: Sequence[Option]) -> str:
    return f"{_count(options)} = count(*)"


def _sum(option: Option, distinct: str) -> Option:
    cast = "" if option.type == INTEGER else f"::{v.SQL_TYPES[option.type][0]}"
    return total(option.type, f"sum({distinct}{option.sql}){cast}", option.scale)


def _statistic(name: str, of: Value, distinct: str) -> Value:
    if name == "median" and (duration := of.of_type(v.DAY_TIME)):
        if len(of.options) > 1:
            raise Unsupported("it takes the median of durations and other values")
        (middle,) = _statistic(name, Value((Option(INTEGER, duration.parts),)), distinct).options
        return Value(
            (Option(v.DAY_TIME, (f"({middle.sql} // {numbers.power(middle.scale)})::BIGINT",)),)
        )
    numeric = [option for option in of.options if option.type in v.NUMBERS]
    if not numeric:
        return v.UNBOUND
    is_exact = all(option.type in (INTEGER, v.DECIMAL) for option in numeric)
    if len(numeric) > 1 and (distinct or (name == "median" and not is_exact)):
        raise Unsupported("it takes a statistic of numbers of several types")
    (number,) = merged(numbers.aligned(*numeric)).options
    if name == "median":
        low = total(number.type, f"quantile_disc({distinct}{number.sql}, 0.5)", number.scale)
        high = total(number.type, f"-quantile_disc({distinct}-{number.sql}, 0.5)", number.scale)
        result = numbers.calculate("/", numbers.calculate("+", low, high), total(INTEGER, "2"))
    else:
        result = total(v.DOUBLE, f"{name}({distinct}{numbers.widened(number, v.DOUBLE).sql})")
    return Value((result.only_when(_is_every_row(numeric)),))
