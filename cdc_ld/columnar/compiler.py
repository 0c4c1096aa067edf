"""Compiles a SELECT, with its grouping, order and slice, to one SQL query."""

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import aggregates, in_scope, is_grouped, new_variable, variables, walk
from cdc_ld.columnar.expressions.aggregates import Aggregator
from cdc_ld.columnar.expressions.comparisons import sort_keys
from cdc_ld.columnar.patterns import PatternCompiler
from cdc_ld.columnar.relation import Bindings, Context, Relation
from cdc_ld.columnar.values import DOUBLE, INTEGER, UNBOUND, Value, certain, total

_RANDOM = n.Call("RAND", ())


class Compiler:
    """Compiles one query."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._terms = context.catalog.terms
        self._patterns = PatternCompiler(context, self._subquery)

    def select(self, query: n.Select) -> Relation:
        """Return a query's solutions, in their order."""
        relation, shown, order = self._solutions(query)
        return relation.subquery(shown, suffix=self._suffix(query, shown, order))

    def _subquery(self, query: n.Select) -> Relation:
        """Return a subquery's solutions, with their ranks if it has an order.

        SPARQL lets that order be lost. But Oxigraph keeps it, and people rely on it.
        """
        relation, shown, order = self._solutions(query)
        if not order:
            return relation.subquery(shown, suffix=self._suffix(query, shown, order, False))
        keys = {new_variable(): value for value, _ in order}
        sliced = relation.subquery(shown | keys, suffix=self._suffix(query, shown, order, False))
        shown = {variable: sliced.values[variable] for variable in shown}
        order = [(sliced.values[k], down) for k, (_, down) in zip(keys, order, strict=True)]
        self._context.ranks.add(rank := new_variable())
        return sliced.subquery(shown | {rank: self._rank(shown, order)})

    def _solutions(self, query: n.Select) -> tuple[Relation, Bindings, list[tuple[Value, bool]]]:
        """Return a query's rows, what it selects, and its sort keys with their directions."""
        relation = self._patterns.group(query.where)
        if is_grouped(query):
            relation = self._grouped(query, relation)
        relation.conditions += map(self._patterns.evaluator(relation).truth, query.having)
        if query.values:
            relation.join(self._patterns.values(query.values))
        for item in query.projection:
            if not item.is_plain:
                self._patterns.assign(relation, item.variable, item.expression)
        shown = {i.variable: relation.values.get(i.variable, UNBOUND) for i in query.projection}
        if query.modifier and _sorts_by_results(query) and not relation.ranks:
            relation = relation.subquery(shown, "DISTINCT")
            return relation, dict(relation.values), self._order(query, relation)
        order = self._order(query, relation)
        if not query.modifier:
            return relation, shown, order
        rank = new_variable()  # each distinct row takes the place of its first copy
        ranked = relation.subquery(shown | {rank: self._rank(shown, order)})
        first = certain(total(INTEGER, f"min({ranked.values[rank].parts[0]})"))
        relation = ranked.grouped(list(shown), {rank: first})
        return relation, {v: relation.values[v] for v in shown}, [(relation.values[rank], False)]

    def _order(self, query: n.Select, relation: Relation) -> list[tuple[Value, bool]]:
        value = self._patterns.evaluator(relation).value
        random = certain(total(DOUBLE, "random()"))
        return [
            *(
                (random if key.expression == _RANDOM else value(key.expression), key.is_descending)
                for key in query.order
            ),
            *((rank, False) for rank in relation.ranks.values()),
        ]

    def _order_by(self, shown: Bindings, order: list[tuple[Value, bool]]) -> str:
        """Return ORDER BY. The rest of the row breaks ties, so that pages are consistent."""
        keys = [
            f"{key} {'DESC NULLS LAST' if is_descending else 'NULLS FIRST'}"
            for value, is_descending in order
            for key in sort_keys(value, self._terms.text)
        ]
        rest = [value for value in shown.values() if all(value != key for key, _ in order)]
        keys += [f"{part} NULLS FIRST" for value in rest for part in value.parts]
        return f"ORDER BY {', '.join(keys)}" if keys else ""

    def _rank(self, shown: Bindings, order: list[tuple[Value, bool]]) -> Value:
        return certain(total(INTEGER, f"row_number() OVER ({self._order_by(shown, order)})"))

    def _suffix(
        self, query: n.Select, shown: Bindings, order: list[tuple[Value, bool]], is_top: bool = True
    ) -> str:
        """Return ORDER BY, LIMIT and OFFSET."""
        if not (query.is_sliced or (is_top and (order or query.keys))):
            return ""
        limit = "" if query.limit is None else f"LIMIT {query.limit}"
        return f"{self._order_by(shown, order)} {limit} OFFSET {query.offset}"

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
            else:
                parts = [part for value in whole_row for part in value.parts if each.is_distinct]
                inputs[each] = certain(total(INTEGER, f"row({', '.join(parts)})" if parts else "1"))
        rows = relation.subquery(keys | inputs | relation.ranks)
        ranks = [rank.parts[0] for rank in rows.ranks.values()]
        aggregator = Aggregator(self._terms, bool(query.keys), ranks)
        results = {each: aggregator.value(each, rows.values[each]) for each in inputs}
        return rows.grouped(list(keys), results, bool(query.keys))


def _sorts_by_results(query: n.Select) -> bool:
    """Return whether ORDER BY needs only what is selected."""
    has_aggregate = any(isinstance(node, n.Aggregate) for node in walk(query.order))
    return variables(query.order) <= {i.variable for i in query.projection} and not has_aggregate
