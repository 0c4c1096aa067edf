"""Matches a basic graph pattern against the tables.

Each triple pattern starts with every shape of its property. Shapes are then dropped until the types
of each variable agree everywhere. Mostly one shape is left, and it is a column of a wide table.
Then all the patterns about one report read the same row, and need no join.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra.nodes import Triple
from cdc_ld.columnar.catalog import Shape
from cdc_ld.columnar.expressions.terms import stored
from cdc_ld.columnar.relation import Relation, aliased, select_list, union
from cdc_ld.columnar.sql import quote
from cdc_ld.columnar.values import DATE, DECIMAL, Option, Value, certain, merged
from cdc_ld.model.vocabulary import RDF
from cdc_ld.store.tables import COLUMNS, HOSPITAL, IRI, TRIPLES, WIDE_KINDS

_VARIABLES = (ox.Variable, ox.BlankNode)


def match(
    relation: Relation, triples: Sequence[Triple], graph: Any, hints: Mapping[Any, Value]
) -> None:
    """Join triple patterns, which have no paths, to a relation.

    `graph` is the variable for the named graph, or None for the default graph. `hints` has values
    that the matches will be joined with later.
    """
    matcher = _Matcher(relation, graph)
    known = {key: value for key, value in {**hints, **relation.values}.items() if value.is_certain}
    candidates = matcher.candidates(triples, known)
    if not all(candidates):
        relation.conditions.append("false")
        terms = [graph, *(t for e in triples for t in (e.subject, e.predicate, e.object))]
        relation.values |= {t: Value(is_certain=True) for t in terms if isinstance(t, _VARIABLES)}
        return
    for triple, shapes in zip(triples, candidates, strict=True):
        matcher.add(triple, shapes)


@dataclass(frozen=True, slots=True)
class _Matcher:
    """Adds triple patterns to one relation."""

    relation: Relation
    graph: Any

    def candidates(
        self, triples: Sequence[Triple], known: Mapping[Any, Value]
    ) -> list[list[Shape]]:
        """Return the shapes that each pattern can match."""
        candidates = [self._of_property(triple, known) for triple in triples]
        types = {variable: value.types for variable, value in known.items()}
        for term in (term for triple in triples for term in (triple.subject, triple.object)):
            if not isinstance(term, _VARIABLES):
                types[term] = self.relation.context.catalog.terms.constant(term).types
        is_changed = True
        while is_changed:
            old = dict(types)
            for triple, shapes in zip(triples, candidates, strict=True):
                for term, end in ((triple.subject, "subject_type"), (triple.object, "object_type")):
                    if term in types:
                        shapes[:] = [s for s in shapes if getattr(s, end) in types[term]]
                    types[term] = {getattr(shape, end) for shape in shapes}
            is_changed = types != old
        return candidates

    def _of_property(self, triple: Triple, known: Mapping[Any, Value]) -> list[Shape]:
        catalog, is_named = self.relation.context.catalog, self.graph is not None
        rdf_class = triple.object.value if isinstance(triple.object, ox.NamedNode) else None
        if isinstance(triple.predicate, ox.NamedNode):
            return catalog.shapes(triple.predicate.value, rdf_class, is_named)
        terms = known[triple.predicate].terms if triple.predicate in known else None
        predicates = [None] if terms is None else sorted({term.value for term in terms} - {""})
        return [shape for each in predicates for shape in catalog.shapes(each, rdf_class, is_named)]

    def add(self, triple: Triple, shapes: list[Shape]) -> None:
        """Join one pattern, which can match these shapes."""
        narrow = [shape for shape in shapes if shape.table == TRIPLES]
        wide = [[shape] for shape in shapes if shape.table != TRIPLES]
        if len(groups := [*wide, narrow] if narrow else wide) > 1:
            branches = [Relation(self.relation.context) for _ in groups]
            for branch, group in zip(branches, groups, strict=True):
                _Matcher(branch, self.graph).add(triple, group)
            self.relation.join(union(branches))
        elif narrow:
            self._add_triples(triple, narrow)
        else:
            self._add_column(triple, shapes[0])

    def _add_column(self, triple: Triple, shape: Shape) -> None:
        kind, is_link = WIDE_KINDS[shape.table], shape.object_type == shape.table
        report, other = (
            (triple.object, triple.subject) if is_link else (triple.subject, triple.object)
        )
        key = (shape.table, report, self.graph)
        if (row := self.relation.rows.get(key)) is None:
            context = self.relation.context
            row = self.relation.rows[key] = context.alias()
            source = context.catalog.scan([shape], self.graph is not None)
            self.relation.add_source(f"{source} AS {row}")
            if self.graph is not None:
                self.relation.bind(self.graph, _iri(f"{row}.graph"))
            self.relation.require(
                report, certain(Option(shape.table, (f"{row}.hospital", f"{row}.day")))
            )
        if not isinstance(triple.predicate, ox.NamedNode):
            self.relation.require(triple.predicate, _iri(quote(shape.predicate)))
        if is_link:
            found = Option(HOSPITAL, (f"{row}.hospital",))
        elif shape.predicate == RDF.type:
            found = Option(IRI, (quote(kind.rdf_class),))
        elif shape.predicate == kind.day.iri:
            found = Option(DATE, (f"{row}.day",))
        else:
            column = f'{row}."{COLUMNS[shape.table][shape.predicate].name}"'
            self.relation.conditions.append(f"{column} IS NOT NULL")
            is_typed = shape.object_type != DECIMAL
            scale = self.relation.context.catalog.places([shape])
            found = (
                Option(shape.object_type, (column,)) if is_typed else stored(DECIMAL, column, scale)
            )
        self.relation.require(other, certain(found))

    def _add_triples(self, triple: Triple, shapes: list[Shape]) -> None:
        catalog, is_named = self.relation.context.catalog, self.graph is not None
        rows = Relation(self.relation.context, sources=catalog.scan(shapes, is_named))
        _narrow(rows, "predicate", [shape.predicate for shape in shapes])
        if all(classes := [shape.rdf_class for shape in shapes]):
            _narrow(rows, "object", classes)
        terms: dict[str, Any] = {"subject": triple.subject, "object": triple.object}
        for end in terms:
            types = _narrow(rows, f"{end}_type", [getattr(s, f"{end}_type") for s in shapes])
            options = [stored(type, end, catalog.places(shapes), f"{end}_day") for type in types]
            if len(options) > 1:
                options = [o.only_when(f"{end}_type = {quote(o.type)}") for o in options]
            rows.values[end] = merged(options, is_certain=True)
        if not isinstance(triple.predicate, ox.NamedNode):
            terms["predicate"], rows.values["predicate"] = triple.predicate, _iri("predicate")
        if is_named:
            terms["graph"], rows.values["graph"] = self.graph, _iri("graph")
        select = f"SELECT {select_list(list(rows.values.values()))} {rows.sql}"
        # Reading a decimal is slow, so OFFSET makes DuckDB do that before a join multiplies rows.
        barrier = "OFFSET 0" if DECIMAL in rows.values["object"].types else ""
        source = catalog.in_memory(select, shapes, is_named) or f"({select} {barrier})"
        found = aliased(self.relation.context, source, rows.values)
        self.relation.add_source(found.sources)
        for place, term in terms.items():
            self.relation.require(term, found.values[place])


def _iri(sql: str) -> Value:
    return certain(Option(IRI, (sql,)))


def _narrow(relation: Relation, column: str, texts: list[str]) -> list[str]:
    """Require a column to be one of these texts, and return them without repeats."""
    distinct = list(dict.fromkeys(texts))
    relation.conditions.append(f"{column} IN ({', '.join(map(quote, distinct))})")
    return distinct
