"""Compiles a SELECT query, with its groups and subqueries, to one SQL query."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from cdc_ld.columnar import algebra as a
from cdc_ld.columnar.algebra import Unsupported
from cdc_ld.columnar.arithmetic import aggregated, bounded_summand
from cdc_ld.columnar.expressions import compiled, effective_boolean
from cdc_ld.columnar.relation import Context, Relation, join_condition
from cdc_ld.columnar.resources import LINKED, REPORTS, subject_types
from cdc_ld.columnar.values import Parameters, Type, Value, value
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import RDF
from cdc_ld.store.tables import ParquetTable

K = TypeVar("K")


@dataclass(frozen=True, slots=True)
class Statement:
    """A compiled query: its SQL, its parameters, and the type of each result variable."""

    sql: str
    parameters: dict[str, Any]
    types: dict[str, Type]


@dataclass(frozen=True, slots=True)
class _DerivedTable:
    """An SQL subquery with an alias, and the values that its columns give."""

    source: str
    values: dict[Any, Value]


def compile_query(
    query: a.Select,
    names: list[str],
    tables: Mapping[str, ParquetTable],
    site_iris: SiteIris,
    as_terms: bool,
) -> Statement:
    """Compile a query whose result has the variables `names`, or raise Unsupported.

    With `as_terms`, the SQL gives one column, in which each row is a line of SPARQL's TSV format.
    """
    context = Context(tables, Parameters(site_iris))
    compiler = _Compiler(context, is_ordered=bool(query.order) or query.is_grouped)
    values, rest = compiler.select(query)
    if not names or set(names) != set(values) or not context.reads_tables:
        raise Unsupported("nothing to read, or a variable that nothing binds")
    parameters, shown = context.parameters, [values[name] for name in names]
    if as_terms:
        cells = ", ".join(f"coalesce({parameters.term(each)}, '')" for each in shown)
        sql = f"SELECT concat_ws(chr(9), {cells}) {rest}"
    else:
        columns = (parameters.text(each) if each.type.is_iri else each.sql for each in shown)
        sql = f"SELECT {', '.join(columns)} {rest}"
    used = set(re.findall(r"\$(\w+)", sql))
    bound = {name: given for name, given in parameters.bound.items() if name in used}
    return Statement(sql, bound, {name: values[name].type for name in names})


class _Compiler:
    """Compiles one query. `is_ordered` says whether its outermost SELECT sorts or groups."""

    def __init__(self, context: Context, is_ordered: bool) -> None:
        self._context = context
        self._is_ordered = is_ordered

    def _value(self, expression: a.Expression, scope: Mapping[Any, Value]) -> Value:
        return compiled(expression, scope, self._context.parameters)

    def _tests(self, filters: Iterable[a.Expression], scope: Mapping[Any, Value]) -> list[str]:
        return [effective_boolean(self._value(test, scope)) for test in filters]

    def _derive(self, values: Mapping[K, Value], rest: str, modifier: str = "") -> _DerivedTable:
        """Return the subquery that selects `values`, followed by the SQL in `rest`."""
        alias, columns, outside = self._context.alias(), list[str](), {}
        for key, inside in values.items():
            names = [f"c{len(columns) + number}" for number in range(len(inside.parts))]
            columns += [f"{part} AS {name}" for part, name in zip(inside.parts, names, strict=True)]
            outside[key] = replace(inside, parts=tuple(f"{alias}.{name}" for name in names))
        return _DerivedTable(
            f"(SELECT {modifier} {', '.join(columns) or 1} {rest}) AS {alias}", outside
        )

    def select(self, query: a.Select) -> tuple[dict[str, Value], str]:
        """Compile a SELECT, and return the values to select and the SQL from FROM onwards."""
        if query.is_sliced and not query.order and not query.is_grouped:
            raise Unsupported("Oxigraph stops early, and in an order that is the same each time")
        relation = self._group(query.where, {})
        scope: dict[Any, Value] = dict(relation.values)
        rest = relation.sql
        if query.is_grouped:
            grouped = self._grouped(query, relation)
            scope = grouped.values
            having = " AND ".join(self._tests(query.having, scope)) or "true"
            rest = f"FROM {grouped.source} WHERE {having}"
        elif query.having:
            raise Unsupported("HAVING with no aggregate")
        for item in query.projection or ():
            scope[item.name] = self._value(item.expression, scope)
        names = [item.name for item in query.projection] if query.projection else list(scope)
        values = {name: scope[name] for name in names if not name.startswith(" ")}
        if query.is_distinct:
            distinct = self._derive(values, rest, "DISTINCT")
            values, scope, rest = distinct.values, distinct.values, f"FROM {distinct.source}"
        if not query.order and not query.is_grouped:
            return values, rest
        # The rest of the row breaks ties, so that LIMIT and OFFSET give consistent pages.
        keys = [(self._value(expression, scope), descends) for expression, descends in query.order]
        if any(key.type in (Type.BOOLEAN, Type.ADDRESS, Type.POSITION) for key, _ in keys):
            raise Unsupported("an order that is not SQL's")
        terms = [
            f"{self._context.parameters.text(key) if len(key.parts) > 1 else key.sql} "
            + ("DESC NULLS LAST" if descends else "NULLS FIRST")
            for key, descends in keys
        ]
        terms += [f"{part} NULLS FIRST" for each in values.values() for part in each.parts]
        limit = "" if query.limit is None else f"LIMIT {query.limit}"
        return values, f"{rest} ORDER BY {', '.join(terms)} {limit} OFFSET {query.offset}"

    def _grouped(self, query: a.Select, relation: Relation) -> _DerivedTable:
        """Return the subquery that computes a query's GROUP BY keys and aggregates."""
        scope = dict(relation.values)
        for key in query.keys:
            if key.name in scope and key.expression != a.Var(key.name):
                raise Unsupported("a key that takes a variable's name")
            scope[key.name] = self._value(key.expression, scope)
        inputs: dict[Any, Value] = {key.name: scope[key.name] for key in query.keys}
        for each in query.aggregates:
            if each.argument is not None:
                term = inputs[each] = self._value(each.argument, scope)
                if each.name in ("SUM", "AVG") and term.type.is_number and term.sql[0] == "(":
                    inputs[each] = bounded_summand(term)
        rows = self._derive(inputs, relation.sql)
        outputs: dict[Any, Value] = {key.name: rows.values[key.name] for key in query.keys}
        by = ", ".join(part for key in outputs.values() for part in key.parts)
        for each in query.aggregates:
            if each.argument is not None:
                outputs[each] = aggregated(each.name, rows.values[each], each.is_distinct, bool(by))
            elif each.is_distinct:
                raise Unsupported("COUNT(DISTINCT *)")
            else:
                outputs[each] = value(Type.INTEGER, "count(*)", True)
        return self._derive(outputs, f"FROM {rows.source} GROUP BY {by or '()'}")

    def _group(self, group: a.Group, outer: Mapping[str, Type]) -> Relation:
        """Compile a group graph pattern. `outer` has the types of variables bound outside it."""
        relation = Relation(self._context)
        for part in group.parts:
            match part:
                case a.Triples(triples):
                    relation.match(triples, outer)
                case a.Bind(name, expression):
                    relation.values[name] = self._value(expression, relation.values)
                case a.Optional(inner):
                    self._optional(relation, inner)
                case _:
                    derived = self._subquery(part)
                    relation.add_source(derived.source)
                    for name, each in derived.values.items():
                        relation.join(name, each)
            outer = {}  # after the first part, outer bindings could change what matches
        relation.conditions += self._tests(group.filters, relation.values)
        return relation

    def _subquery(self, part: a.Values | a.Group | a.Select) -> _DerivedTable:
        """Compile a VALUES block, a nested group or a nested SELECT to a subquery."""
        if isinstance(part, a.Group):
            inner = self._group(part, {})
            return self._derive(inner.values, inner.sql)
        if isinstance(part, a.Select):
            if part.order and not self._is_ordered:
                raise Unsupported("Oxigraph keeps a subquery's order, and people rely on it")
            is_orderless = not part.is_sliced
            return self._derive(*self.select(replace(part, order=()) if is_orderless else part))
        rows = [[self._context.parameters.constant(term) for term in row] for row in part.rows]
        if len({tuple(cell.type for cell in row) for row in rows}) > 1:
            raise Unsupported("VALUES of several types")
        alias, listed = self._context.alias(), (", ".join(c.sql for c in row) for row in rows)
        columns = [f"c{number}" for number in range(len(part.names))]
        source = f"(VALUES ({'), ('.join(listed)})) AS {alias}({', '.join(columns)})"
        cells = zip(part.names, rows[0], columns, strict=True)
        return _DerivedTable(
            source, {n: Value(c.type, (f"{alias}.{s}",), True) for n, c, s in cells}
        )

    def _optional(self, left: Relation, group: a.Group) -> None:
        """Add an OPTIONAL pattern to `left`, as a left join if it needs one."""
        if self._optional_columns(left, group):
            return
        if _has_slice(group):
            raise Unsupported("Oxigraph may apply a LIMIT within OPTIONAL to each solution apart")
        inner = self._group(replace(group, filters=()), left.certain_types)
        right = self._derive(inner.values, inner.sql)
        shared = left.values.keys() & right.values.keys()
        tests = [join_condition(left.values[name], right.values[name]) for name in sorted(shared)]
        tests += self._tests(group.filters, right.values | left.values)
        left.add_source(right.source, left_join_on=" AND ".join(tests) or "true")
        for name, each in right.values.items():
            left.values.setdefault(name, replace(each, is_certain=False))

    def _optional_columns(self, left: Relation, group: a.Group) -> bool:
        """Add an OPTIONAL pattern without a join if possible, and return whether it was added.

        Most OPTIONAL patterns only ask for more columns of a row that `left` already reads.
        """
        if len(group.parts) != 1 or not isinstance(block := group.parts[0], a.Triples):
            return False
        subject_types(block.triples, left.certain_types)
        reached = set(left.certain_types)
        for subject, predicate, target in block.triples:
            is_column = predicate != RDF.type and LINKED.get(predicate) not in REPORTS
            is_new = isinstance(target, a.Var) and target.name not in {*reached, *left.values}
            if not (is_column and is_new and subject.name in reached):
                return False
            if subject.name in left.values and not left.has_row(left.values[subject.name]):
                return False
            assert isinstance(target, a.Var)
            reached.add(target.name)
        scope, found = dict(left.values), {}
        for subject, predicate, target in block.triples:
            assert isinstance(target, a.Var)
            found[target.name] = scope[target.name] = left.property_of(
                scope[subject.name], predicate
            )
        tests = [f"{each.sql} IS NOT NULL" for each in found.values()]
        test = " AND ".join(tests + self._tests(group.filters, scope))
        for name, each in found.items():
            is_plain = len(found) == 1 and not group.filters
            left.values[name] = (
                each if is_plain else value(each.type, f"CASE WHEN {test} THEN {each.sql} END")
            )
        return True


def _has_slice(part: object) -> bool:
    """Return whether a pattern contains a subquery with LIMIT or OFFSET."""
    match part:
        case a.Select():
            return part.is_sliced or _has_slice(part.where)
        case a.Optional(group):
            return _has_slice(group)
        case a.Group(parts):
            return any(map(_has_slice, parts))
    return False
