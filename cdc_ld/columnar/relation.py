"""`Relation`: the FROM and WHERE clauses of one SQL query, and the variables that they bind."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import count
from typing import Any

import pyoxigraph as ox

from cdc_ld.columnar.catalog import Catalog
from cdc_ld.columnar.expressions.comparisons import paired_parts
from cdc_ld.columnar.sql import Unsupported, all_of, any_of
from cdc_ld.columnar.values import UNBOUND, Option, Value, coalesced, sql_types

_COLUMN = re.compile(r't\d+\.("\w+"|\w+)')
_MAX_TABLES = 400

Bindings = dict[Any, Value]
"""Values by variable. A blank node is a variable that no result shows, and an aggregate is one."""


@dataclass(slots=True)
class Context:
    """The state that all parts of one query share while it is compiled."""

    catalog: Catalog
    cursor: Any
    """The DuckDB connection that will run the query."""
    now: datetime = field(default_factory=lambda: datetime.now(UTC))
    ranks: set[ox.Variable] = field(default_factory=set)
    """The hidden variables that give a row's place in the order of a subquery."""
    _numbers: Iterator[int] = field(default_factory=count)

    def alias(self) -> str:
        """Return a new table alias."""
        if (number := next(self._numbers)) > _MAX_TABLES:
            raise Unsupported("it has too many patterns")
        return f"t{number}"


@dataclass(slots=True)
class Relation:
    """The tables, conditions and bindings of one SQL query, as it is being built."""

    context: Context
    values: Bindings = field(default_factory=dict)
    conditions: list[str] = field(default_factory=list)
    sources: str = ""
    rows: dict[tuple[Any, ...], str] = field(default_factory=dict)
    """The alias of each wide row that is read, by its table, its report and its graph."""
    mixed: set[ox.Variable] = field(default_factory=set)
    """The variables that BIND has computed from the columns of several tables."""

    @property
    def sql(self) -> str:
        """Return the FROM and WHERE clauses."""
        where = all_of(self.conditions)
        return f"FROM {self.sources or '(SELECT 1)'}" + (
            "" if where == "true" else f" WHERE {where}"
        )

    def add_source(self, source: str, left_join_on: str | None = None) -> None:
        """Add a table or subquery: by a left join if there is a condition, else a cross join."""
        if left_join_on:
            self.sources = f"{self.sources or '(SELECT 1)'} LEFT JOIN {source} ON {left_join_on}"
        else:
            self.sources += f" CROSS JOIN {source}" if self.sources else source

    def bind(self, variable: Any, new: Value) -> None:
        """Bind a variable, or if it is already bound, require it to be compatible."""
        if (old := self.values.get(variable)) is None:
            self.values[variable] = new
            return
        self.conditions.append(self.compatible(old, new))
        bound = [value for value in (old, new) if value.is_certain]
        narrowest = min(bound, key=lambda value: len(value.options), default=None)
        self.values[variable] = narrowest or coalesced([old, new])

    def require(self, term: Any, value: Value) -> None:
        """Require a term of a pattern, which is a variable or a constant, to have a value."""
        if isinstance(term, ox.Variable | ox.BlankNode):
            self.bind(term, value)
        else:
            self.conditions.append(
                self.compatible(value, self.context.catalog.terms.constant(term))
            )

    def wrap(self, suffix: str = "") -> None:
        """Turn this relation into a subquery of itself, so that each value is a column."""
        wrapped = self.subquery(suffix=suffix)
        self.values, self.sources, self.conditions, self.rows = (
            wrapped.values,
            wrapped.sources,
            [],
            {},
        )

    def join(self, other: "Relation") -> None:
        """Join a relation that is a subquery."""
        self.add_source(other.sources)
        for variable, value in other.values.items():
            self.bind(variable, value)

    def left_join(self, other: "Relation", tests: Sequence[str]) -> None:
        """Join a relation that is a subquery, and keep the rows that it has no match for."""
        self.add_source(other.sources, all_of([*self.compatible_with(other), *tests]))
        self.values = self.extended({k: Value(v.options) for k, v in other.values.items()})

    def extended(self, values: Bindings) -> Bindings:
        """Return the bindings, with other values for the variables that may be unbound."""
        return {**values, **self.values} | {
            variable: coalesced([old, values[variable]])
            for variable, old in self.values.items()
            if variable in values and not old.is_certain
        }

    def compatible_with(self, other: "Relation") -> list[str]:
        """Return the conditions under which the rows of two relations agree."""
        shared = [variable for variable in self.values if variable in other.values]
        return [self.compatible(self.values[each], other.values[each]) for each in shared]

    def compatible(self, left: Value, right: Value) -> str:
        """Return SQL that tests whether two values are the same term, or one is unbound."""
        unsure = [value for value in (left, right) if not value.is_certain]
        return any_of([*(f"NOT {value.is_bound}" for value in unsure), _same(left, right)])

    def settle(self, variables: Iterable[Any]) -> None:
        """Find out, by running this relation, which of these variables are bound in every row.

        A join on such a variable is a hash join. Otherwise it may compare every pair of rows.
        """
        unsure = [v for v in variables if v in self.values and not self.values[v].is_certain]
        if unsure:
            tests = ", ".join(f"bool_and({self.values[each].is_bound})" for each in unsure)
            answers = self.context.cursor.execute(f"SELECT {tests} {self.sql}").fetchone()
            for variable, answer in zip(unsure, answers, strict=True):
                self.values[variable] = replace(
                    self.values[variable], is_certain=answer is not False
                )

    def subquery(
        self, values: Mapping[Any, Value] | None = None, modifier: str = "", suffix: str = ""
    ) -> "Relation":
        """Return the relation that selects values from this one, by default all of them."""
        chosen = self.values if values is None else values
        select = f"SELECT {modifier} {select_list(list(chosen.values()))} {self.sql} {suffix}"
        return aliased(self.context, f"({select})", chosen)

    def as_columns(self, values: Bindings) -> "Relation":
        """Return a relation in which these values are columns, with no needless subquery."""
        is_ready = all(_COLUMN.fullmatch(part) for value in values.values() for part in value.parts)
        return replace(self, values=values) if is_ready else self.subquery(values)

    def grouped(
        self, keys: Sequence[Any], aggregates: Bindings, has_keys: bool = True
    ) -> "Relation":
        """Return the relation that has a row for each group of this one, whose keys are columns.

        With `has_keys`, no rows make no group, even if the keys are never bound.
        """
        parts = [part for key in keys for part in self.values[key].parts]
        whole = f"GROUP BY () HAVING count(*) >= {int(has_keys)}"
        suffix = f"GROUP BY {', '.join(parts)}" if parts else whole
        return self.subquery({key: self.values[key] for key in keys} | aggregates, suffix=suffix)

    @property
    def ranks(self) -> Bindings:
        """Return the places of each row in the orders that subqueries gave it."""
        return {key: value for key, value in self.values.items() if key in self.context.ranks}


def _same(left: Value, right: Value) -> str:
    """Return SQL that is true if two values are the same term, in a form that a join can hash."""
    pairs = [(a, b) for a in left.options if (b := right.of_type(a.type))]
    if len(pairs) == 1:
        is_sure = left.is_certain and len(left.options) == 1
        return all_of(f"{x} = {y}" for x, y in paired_parts(*pairs[0]) if x != y or not is_sure)
    tests = [f"{x} IS NOT DISTINCT FROM {y}" for pair in pairs for x, y in paired_parts(*pair)]
    return all_of([*tests, Value(tuple(a for a, _ in pairs)).is_bound])


def select_list(values: Sequence[Value]) -> str:
    """Return the SQL that selects the parts of values as the columns c0, c1 and so on."""
    parts = (part for value in values for part in value.parts)
    return ", ".join(f"{part} AS c{number}" for number, part in enumerate(parts)) or "1"


def aliased(context: Context, source: str, values: Mapping[Any, Value]) -> Relation:
    """Return the relation for a source whose columns c0, c1... are the parts of these values."""
    alias, numbers = context.alias(), count()
    outside = {
        variable: value.with_parts([f"{alias}.c{next(numbers)}" for _ in value.parts])
        for variable, value in values.items()
    }
    return Relation(context, outside, sources=f"{source} AS {alias}")


def common_form(values: Sequence[Value]) -> list[Value]:
    """Return values with the same options, so that they can be the rows of one column."""
    scales: dict[str, int] = {}
    for option in (option for value in values for option in value.options):
        scales[option.type] = max(option.scale, scales.get(option.type, 0))
    nothing = {
        t: Option(t, tuple(f"NULL::{s}" for s in sql_types(t)), n) for t, n in scales.items()
    }
    known = [value.terms for value in values if value.terms is not None]
    shared = Value(
        is_certain=all(value.is_certain for value in values),
        terms=frozenset[Any]().union(*known) if len(known) == len(values) else None,
    )
    return [
        replace(
            shared,
            options=tuple((value.of_type(t) or nothing[t]).at_scale(n) for t, n in scales.items()),
        )
        for value in values
    ]


def union(relations: Sequence[Relation]) -> Relation:
    """Return the relation that has the rows of all of these."""
    variables = dict.fromkeys(variable for each in relations for variable in each.values)
    columns = {
        v: common_form([each.values.get(v, UNBOUND) for each in relations]) for v in variables
    }
    selects = [
        f"SELECT {select_list([column[number] for column in columns.values()])} {relation.sql}"
        for number, relation in enumerate(relations)
    ]
    first = {variable: column[0] for variable, column in columns.items()}
    return aliased(relations[0].context, f"({' UNION ALL '.join(selects)})", first)
