"""Compiles a SELECT, with its grouping, order and slice, to one SQL query."""

from dataclasses import dataclass, replace
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import aggregates, in_scope, is_grouped, new_variable
from cdc_ld.columnar.expressions.aggregates import Aggregator
from cdc_ld.columnar.expressions.comparisons import sort_keys
from cdc_ld.columnar.patterns import PatternCompiler
from cdc_ld.columnar.relation import Bindings, Context, Relation
from cdc_ld.columnar.values import DOUBLE, INTEGER, UNBOUND, Value, certain, total

_ROW = certain(total(INTEGER, "1"))
"""What COUNT(*) counts."""
_RANDOM = n.Call("RAND", ())


@dataclass(frozen=True, slots=True)
class _Rows:
    """A query's rows before they are sorted. The relation has a column for each sort key too."""

    relation: Relation
    selected: list[ox.Variable]
    keys: dict[Any, bool]
    """The variables to sort by, each with whether it is descending."""

    @property
    def shown(self) -> Bindings:
        """Return the values that the query selects."""
        return {variable: self.relation.values[variable] for variable in self.selected}


class Compiler:
    """Compiles one query."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._terms = context.catalog.terms
        self._patterns = PatternCompiler(context, self._subquery)

    def select(self, query: n.Select) -> Relation:
        """Return a query's solutions, in their order."""
        rows = self._rows(query)
        is_sorted = bool(rows.keys or query.keys or query.is_sliced)
        return rows.relation.subquery(rows.shown, suffix=self._slice(query, rows) * is_sorted)

    def _subquery(self, query: n.Select) -> Relation:
        """Return a subquery's solutions, with their ranks if it has an order.

        SPARQL lets that order be lost. But Oxigraph keeps it, and people rely on it.
        """
        rows = self._rows(query)
        if query.is_sliced:
            rows = replace(rows, relation=rows.relation.subquery(suffix=self._slice(query, rows)))
        if not rows.keys:
            return rows.relation.subquery()
        self._context.ranks.add(rank := new_variable())
        return rows.relation.subquery(rows.shown | {rank: self._rank(rows)})

    def _rows(self, query: n.Select) -> _Rows:
        """Compile everything of a query but its sorting and slicing."""
        relation = self._patterns.group(query.where)
        if is_grouped(query):
            relation = self._grouped(query, relation)
        relation.conditions += map(self._patterns.evaluator(relation).truth, query.having)
        if query.values:
            relation.join(self._patterns.values(query.values))
        for item in query.projection:
            if not item.is_plain:
                self._patterns.assign(relation, item.variable, item.expression)
        selected = [item.variable for item in query.projection]
        values: Bindings = {
            variable: relation.values.get(variable, UNBOUND) for variable in selected
        }
        keys: dict[Any, bool] = {}
        for key in query.order:
            name = key.expression if key.expression in selected else new_variable()
            keys.setdefault(name, key.is_descending)
            values[name] = self._sort_value(relation, key.expression)
        keys |= dict.fromkeys(relation.ranks, False)
        values |= relation.ranks
        if not query.modifier:
            return _Rows(relation.as_columns(values), selected, keys)
        if keys.keys() <= set(selected):
            return _Rows(relation.subquery(values, "DISTINCT"), selected, keys)
        # Each distinct row takes the place of its first copy.
        rows, rank = (
            _Rows(relation.subquery(values), selected, keys),
            new_variable(),
        )
        ranked = rows.relation.subquery(rows.shown | {rank: self._rank(rows)})
        first = certain(total(INTEGER, f"min({ranked.values[rank].parts[0]})"))
        return _Rows(ranked.grouped(selected, {rank: first}), selected, {rank: False})

    def _sort_value(self, relation: Relation, expression: n.Expression) -> Value:
        if expression == _RANDOM:  # anywhere else, SQL could draw it more than once for a row
            return certain(total(DOUBLE, "random()"))
        return self._patterns.evaluator(relation).value(expression)

    def _order_by(self, rows: _Rows) -> str:
        """Return ORDER BY. The rest of the row breaks ties, so that pages are consistent."""
        keys = [
            f"{key} {'DESC NULLS LAST' if is_descending else 'NULLS FIRST'}"
            for name, is_descending in rows.keys.items()
            for key in sort_keys(rows.relation.values[name], self._terms.text)
        ]
        rest = [value for name, value in rows.shown.items() if name not in rows.keys]
        keys += [f"{part} NULLS FIRST" for value in rest for part in value.parts]
        return f"ORDER BY {', '.join(keys)}" if keys else ""

    def _rank(self, rows: _Rows) -> Value:
        return certain(total(INTEGER, f"row_number() OVER ({self._order_by(rows)})"))

    def _slice(self, query: n.Select, rows: _Rows) -> str:
        """Return ORDER BY, LIMIT and OFFSET."""
        limit = "" if query.limit is None else f"LIMIT {query.limit}"
        offset = f"OFFSET {query.offset}" if query.offset else ""
        return f"{self._order_by(rows)} {limit} {offset}"

    def _grouped(self, query: n.Select, relation: Relation) -> Relation:
        """Return the relation that has a query's keys and aggregates."""
        whole_row = [relation.values.get(each, UNBOUND) for each in in_scope(query.where)]
        keys: Bindings = {}
        for key in query.keys:
            value = self._patterns.evaluator(relation).value
            if isinstance(key, n.Bind):
                keys[key.variable] = relation.values[key.variable] = value(key.expression)
            else:
                keys[new_variable()] = value(key)
        inputs: Bindings = {}
        for each in aggregates(query):
            if each.argument is not None:
                inputs[each] = self._patterns.evaluator(relation).value(each.argument)
            elif parts := [part for value in whole_row for part in value.parts if each.is_distinct]:
                inputs[each] = certain(total(INTEGER, f"row({', '.join(parts)})"))
        rows = relation.as_columns(keys | inputs | relation.ranks)
        ranks = [rank.parts[0] for rank in rows.ranks.values()]
        aggregator = Aggregator(self._terms, bool(query.keys), ranks)
        results = {
            each: aggregator.value(each, rows.values.get(each, _ROW)) for each in aggregates(query)
        }
        return rows.grouped(list(keys), results, bool(query.keys))
