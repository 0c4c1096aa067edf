"""Compiles graph patterns to relations."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.paths import without_paths
from cdc_ld.algebra.traversal import has_slice, in_scope, new_variable, variables
from cdc_ld.columnar.closures import join_closure
from cdc_ld.columnar.expressions.aggregates import Aggregator
from cdc_ld.columnar.expressions.evaluation import Evaluator
from cdc_ld.columnar.matching import match
from cdc_ld.columnar.relation import Bindings, Context, Relation, aliased, common_form, union
from cdc_ld.columnar.simplification import (
    conjuncts,
    is_basic,
    one_sided,
    with_not_exists,
)
from cdc_ld.columnar.sql import Unsupported, all_of, any_of
from cdc_ld.columnar.values import DOUBLE, FLOAT, IRIS, UNBOUND, Value

_IN_ORDER = (n.Optional, n.Minus, n.Bind, n.Lateral)
"""The parts of a group that depend on the parts before them. The others can be joined freely."""
_MAX_INLINED_LENGTH = 200


@dataclass(frozen=True, slots=True)
class PatternCompiler:
    """Compiles the patterns at one place in a query."""

    context: Context
    select: Callable[[n.Select], Relation]
    """Compiles a subquery."""
    graph: Any = None
    """The hidden variable for the named graph, inside GRAPH."""
    outer: Mapping[Any, Value] = field(default_factory=dict)
    """The bindings of the row that is being tested, inside EXISTS."""
    is_correlated: bool = False
    """Whether the SQL can refer to such a row, and so cannot run alone."""

    def evaluator(self, relation: Relation, scope: Bindings | None = None) -> Evaluator:
        """Return the compiler of expressions over a relation, or over other bindings beside it."""
        seen = relation if scope is None else replace(relation, values=scope)
        exists = partial(
            replace(self, is_correlated=self.is_correlated or bool(scope))._exists, seen
        )
        return Evaluator(self.context.catalog.terms, seen.values, exists, self.context.now)

    def group(self, group: n.Group, hints: Mapping[Any, Value] | None = None) -> Relation:
        """Compile a group. `hints` has values that its solutions will be joined with."""
        relation = Relation(self.context, dict(self.outer))
        self._extend(relation, group, hints or {})
        return relation

    def _extend(self, relation: Relation, group: n.Group, hints: Mapping[Any, Value]) -> None:
        group = with_not_exists(group, relation.values)
        for is_in_order, run in groupby(group.parts, lambda part: isinstance(part, _IN_ORDER)):
            if not is_in_order:
                self._seal(relation, parts := tuple(run), group.filters)
                self._join(relation, parts, hints)
                continue
            self._require_graph(relation)
            for part in run:
                self._apply(relation, part)
        if group.filters:
            self._require_graph(relation)
        relation.conditions += map(self.evaluator(relation).truth, conjuncts(group.filters))

    def _require_graph(self, relation: Relation) -> None:
        if self.graph is not None and not relation.values.get(self.graph, UNBOUND).is_certain:
            raise Unsupported("a group inside GRAPH does not start with a triple pattern")

    def _seal(
        self, relation: Relation, parts: Sequence[n.Pattern], filters: tuple[n.Expression, ...]
    ) -> None:
        """Make DuckDB work out a relation first, if patterns join it on a value from two tables.

        It would leave that test to the end, and so pair each of a hospital's days with each other.
        """
        if relation.mixed & variables(parts) and not self.is_correlated:
            known = {key for key, value in relation.values.items() if value.is_certain}
            early = (test for test in conjuncts(filters) if variables(test) <= known)
            relation.conditions += map(self.evaluator(relation).truth, early)
            relation.wrap("OFFSET 0")
            relation.mixed.clear()

    def _join(
        self, relation: Relation, parts: Sequence[n.Pattern], hints: Mapping[Any, Value]
    ) -> None:
        """Join patterns. Triples come last, when most is known about their variables."""
        triples: list[n.Triple] = []
        others: list[n.Pattern] = []
        for part in parts:
            if not isinstance(part, n.Triples):
                others.append(part)
                continue
            for each in (each for triple in part.triples for each in without_paths(triple)):
                if isinstance(each, n.Triples):
                    triples += each.triples
                else:
                    others.append(each)
        for part in others:
            other = self._subquery(part, {**hints, **relation.values})
            self._settle(relation, other)
            relation.join(other)
        if not self.is_correlated:
            relation.settle(variables(tuple(triples)))
        joined = [triple for triple in triples if not isinstance(triple.predicate, n.Path)]
        match(relation, joined, self.graph, hints)
        for triple in (triple for triple in triples if isinstance(triple.predicate, n.Path)):
            if self.graph is not None:
                raise Unsupported("it has a path with *, + or ? inside GRAPH")
            join_closure(relation, triple, joined, replace(self, outer={}).group)
            joined.append(triple)

    def _settle(self, left: Relation, right: Relation) -> None:
        if not self.is_correlated:
            left.settle(right.values)
            right.settle(left.values)

    def _subquery(self, part: n.Pattern, hints: Mapping[Any, Value]) -> Relation:
        match part:
            case n.Values():
                return self.values(part)
            case n.Group():
                return self.group(part, hints).subquery()
            case n.Union(groups):
                return union([self.group(group, hints) for group in groups])
            case n.Graph(name, group):
                inside = replace(self, graph=new_variable())
                relation = inside.group(group, hints)
                inside._require_graph(relation)
                relation.require(name, relation.values.pop(inside.graph))
                return relation.subquery()
            case n.Select() if self.graph is None and not (self.outer and has_slice(part)):
                return self.select(part)
        raise Unsupported("it has a subquery inside GRAPH, or one with LIMIT inside EXISTS")

    def values(self, block: n.Values) -> Relation:
        """Compile VALUES."""
        constant = self.context.catalog.terms.constant
        rows = block.rows or ((None,) * len(block.variables),)
        columns = [
            common_form([UNBOUND if term is None else constant(term) for term in column])
            for column in zip(*rows, strict=True)
        ]
        cells = [[part for each in columns for part in each[row].parts] for row in range(len(rows))]
        listed = ", ".join(f"({', '.join(row) or 1})" for row in cells)
        names = ", ".join(f"c{number}" for number in range(len(cells[0]) or 1))
        select = f"(FROM (VALUES {listed}) AS listed({names}) WHERE {bool(block.rows)})"
        first = (column[0] for column in columns)
        return aliased(self.context, select, dict(zip(block.variables, first, strict=True)))

    def _apply(self, relation: Relation, part: n.Pattern) -> None:
        match part:
            case n.Bind(variable, expression):
                self.assign(relation, variable, expression)
            case n.Optional(group):
                self._optional(relation, group)
            case n.Minus(group) if not self.outer:
                self._minus(relation, group)
            case _:
                raise Unsupported("it has LATERAL, or MINUS inside EXISTS")

    def assign(self, relation: Relation, variable: ox.Variable, expression: n.Expression) -> None:
        """Bind a variable. A long expression becomes a column, so that each use of it is short."""
        relation.bind(variable, value := self.evaluator(relation).value(expression))
        tables = set(re.findall(r"\bt\d+\.", " ".join(value.parts)))
        if len(tables) > 1 or relation.mixed & variables(expression):
            relation.mixed.add(variable)
        if sum(map(len, value.parts)) > _MAX_INLINED_LENGTH and relation.sources:
            relation.wrap()

    def _within_row(self, relation: Relation, group: n.Group) -> Relation | None:
        """Compile a group as more columns of the rows that a relation reads, if it is only that."""
        if not is_basic(group):
            return None
        inner = Relation(self.context, dict(relation.values), rows=dict(relation.rows))
        replace(self, is_correlated=True)._extend(inner, replace(group, filters=()), {})
        if inner.sources:
            return None
        replace(self, is_correlated=True)._extend(inner, replace(group, parts=()), {})
        return inner

    def _optional(self, left: Relation, group: n.Group) -> None:
        if inner := self._within_row(left, group):
            test = all_of(inner.conditions)
            new = {k: v.only_when(test) for k, v in inner.values.items() if v != left.values.get(k)}
            left.values = left.extended(new)
            return
        right = self.group(replace(group, filters=()), left.values).subquery()
        self._settle(left, right)
        evaluator = self.evaluator(left, left.extended(right.values))
        left.left_join(right, [evaluator.truth(test) for test in conjuncts(group.filters)])

    def _minus(self, left: Relation, group: n.Group) -> None:
        right = self.group(group, left.values).subquery()
        self._settle(left, right)
        overlaps = [
            all_of(
                side.values[each].is_bound
                for side in (left, right)
                if not side.values[each].is_certain
            )
            for each in left.values
            if each in right.values and each != self.graph
        ]
        right.conditions += [*left.compatible_with(right), any_of(overlaps)]
        left.conditions.append(f"NOT EXISTS (SELECT 1 {right.sql})")

    def _exists(self, relation: Relation, group: n.Group) -> str:
        """Return SQL that tests whether a group has a solution, given a relation's row."""
        if inner := self._within_row(relation, group):
            return f"coalesce({all_of(inner.conditions)}, false)"
        wanted = {*variables(group), self.graph}
        if not self.is_correlated:
            relation.settle(in_scope(group))
        outer = {key: value for key, value in relation.values.items() if key in wanted}
        inside = replace(self, outer=outer, is_correlated=True)
        found = inside._by_extreme(group) or inside.group(group)
        return f"EXISTS (SELECT 1 {found.sql})"

    def _by_extreme(self, group: n.Group) -> Relation | None:
        """Compile a test such as "there is a later day" as "the last day is later", if it is one.

        Otherwise each of a hospital's records would be compared with each other.
        """
        own, outer = in_scope(group), self.outer
        tests = list(conjuncts(group.filters))
        local = [test for test in tests if variables(test) <= own]
        sides = one_sided([test for test in tests if test not in local], own)
        if not (sides and is_basic(group)):
            return None
        inner = replace(self, outer={}).group(n.Group(group.parts, tuple(local)), outer)
        ours = self.evaluator(inner).value(sides[0])
        if len(ours.options) != 1 or ours.types & {FLOAT, DOUBLE, *IRIS}:
            return None
        keys = {key: inner.values[key] for key in outer if key in inner.values}
        rows = inner.as_columns({**keys, (best := new_variable()): ours})
        function = "max" if ">" in sides[1] else "min"
        extreme = Aggregator(self.context.catalog.terms, True).extreme(function, rows.values[best])
        found = Relation(self.context, dict(outer))
        found.join(rows.grouped(list(keys), {best: extreme}))
        self._extend(found, n.Group((), (n.Call(sides[1], (best, sides[2])),)), {})
        return found
