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
from cdc_ld.columnar.relation import Relation, union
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
        elif any(shape.object_type == DECIMAL for shape in narrow):
            # Reading a decimal is slow, so OFFSET makes DuckDB do it before a join multiplies rows.
            alone = _Matcher(Relation(self.relation.context), self.graph)
            alone._add_triples(triple, narrow)
            self.relation.join(alone.relation.subquery(suffix="OFFSET 0"))
        elif narrow:
            self._add_triples(triple, narrow)
        else:
            self._add_column(triple, shapes[0])

    def _scan(self, shapes: list[Shape]) -> str:
        context = self.relation.context
        row = context.alias()
        self.relation.add_source(f"{context.catalog.scan(shapes, self.graph is not None)} AS {row}")
        if self.graph is not None:
            self.relation.require(self.graph, certain(Option(IRI, (f"{row}.graph",))))
        return row

    def _add_column(self, triple: Triple, shape: Shape) -> None:
        kind, is_link = WIDE_KINDS[shape.table], shape.object_type == shape.table
        report, other = (
            (triple.object, triple.subject) if is_link else (triple.subject, triple.object)
        )
        key = (shape.table, report, self.graph)
        if (row := self.relation.rows.get(key)) is None:
            row = self.relation.rows[key] = self._scan([shape])
            self.relation.require(
                report, certain(Option(shape.table, (f"{row}.hospital", f"{row}.day")))
            )
        if not isinstance(triple.predicate, ox.NamedNode):
            self.relation.require(triple.predicate, certain(Option(IRI, (quote(shape.predicate),))))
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
        row = self._scan(shapes)
        self.relation.require(triple.predicate, certain(Option(IRI, (f"{row}.predicate",))))
        if not isinstance(triple.predicate, ox.NamedNode):
            self._narrow(f"{row}.predicate", [shape.predicate for shape in shapes])
        for term, end in ((triple.subject, "subject"), (triple.object, "object")):
            types = self._narrow(f"{row}.{end}_type", [getattr(s, f"{end}_type") for s in shapes])
            scale = self.relation.context.catalog.places(shapes)
            options = [stored(type, f"{row}.{end}", scale, f"{row}.{end}_day") for type in types]
            if len(options) > 1:
                options = [o.only_when(f"{row}.{end}_type = {quote(o.type)}") for o in options]
            self.relation.require(term, merged(options, is_certain=True))

    def _narrow(self, column: str, texts: list[str]) -> list[str]:
        """Require a column to be one of these texts, and return them without repeats."""
        distinct = list(dict.fromkeys(texts))
        self.relation.conditions.append(f"{column} IN ({', '.join(map(quote, distinct))})")
        return distinct
