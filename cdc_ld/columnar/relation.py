"""Builds the FROM and WHERE clauses of one SQL query from triple patterns."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count

from cdc_ld.columnar import algebra as a
from cdc_ld.columnar.algebra import Unsupported
from cdc_ld.columnar.expressions import same_term
from cdc_ld.columnar.resources import LINKED, REPORTS, RESOURCES, subject_types
from cdc_ld.columnar.values import Parameters, Type, Value, value
from cdc_ld.model.vocabulary import RDF
from cdc_ld.store.tables import COLUMNS, HOSPITALS, SQL_TYPES, ParquetTable

_TYPES = {"count": Type.INTEGER, "decimal": Type.DECIMAL, "text": Type.STRING, "date": Type.DATE}


@dataclass(slots=True)
class Context:
    """The state that all parts of one query share while it is compiled."""

    tables: Mapping[str, ParquetTable]
    parameters: Parameters
    reads_tables: bool = False
    _numbers: Iterator[int] = field(default_factory=count)

    def alias(self) -> str:
        """Return a new table alias."""
        return f"t{next(self._numbers)}"


class Relation:
    """The tables, conditions and variable bindings of one SQL query, as it is being built."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.values: dict[str, Value] = {}
        self.conditions: list[str] = []
        self.sources = ""
        self._rows: dict[tuple[str, tuple[str, ...]], str] = {}

    @property
    def sql(self) -> str:
        """Return the FROM and WHERE clauses."""
        where = " AND ".join(self.conditions) or "true"
        return f"FROM {self.sources or '(SELECT 1)'} WHERE {where}"

    @property
    def certain_types(self) -> dict[str, Type]:
        """Return the type of each variable that is bound in every row."""
        return {name: each.type for name, each in self.values.items() if each.is_certain}

    def add_source(self, source: str, left_join_on: str | None = None) -> None:
        """Add a table or subquery: by a left join if there is a condition, else a cross join."""
        if left_join_on:
            self.sources = f"{self.sources or '(SELECT 1)'} LEFT JOIN {source} ON {left_join_on}"
        else:
            self.sources += f" CROSS JOIN {source}" if self.sources else source

    def join(self, name: str, new: Value) -> None:
        """Bind a variable, or if it is already bound, require it to equal this value."""
        if name in self.values:
            self.conditions.append(join_condition(self.values[name], new))
        else:
            self.values[name] = new

    def match(self, triples: Iterable[a.Triple], outer: Mapping[str, Type]) -> None:
        """Add a basic graph pattern. `outer` has the types of variables that are joined later."""
        triples = list(triples)
        types = subject_types(triples, {**outer, **self.certain_types})
        # Match reports first. Their rows have the hospital's id, which can save a join.
        for name in (
            term.name for t in triples for term in (t[0], t[2]) if isinstance(term, a.Var)
        ):
            if types.get(name) in REPORTS and name not in self.values:
                self._open(name, types[name])
        links = [triple for triple in triples if triple[1] in LINKED]
        for subject, predicate, target in sorted(links, key=lambda t: LINKED[t[1]] not in REPORTS):
            assert isinstance(target, a.Var)
            if LINKED[predicate] in REPORTS:
                self.join(subject.name, self._hospital_of(self._certain(target.name)))
            else:
                self._require(subject, predicate, target, types)
        for subject, predicate, target in triples:
            if predicate not in LINKED:
                self._require(subject, predicate, target, types)

    def has_row(self, subject: Value) -> bool:
        """Return whether a resource is sure to exist. A hospital from VALUES may not."""
        is_from_a_row = re.fullmatch(r"\w+\.hospital", subject.sql) is not None
        return subject.type in REPORTS or (subject.type is Type.HOSPITAL and is_from_a_row)

    def property_of(self, subject: Value, predicate: str) -> Value:
        """Return the value of a single-valued property, for a subject that is always bound."""
        resource = RESOURCES[subject.type]
        if resource.columns.get(predicate) == "day":
            return Value(Type.DATE, subject.parts[1:], True)
        row = self._row(resource.table, subject)
        if predicate not in LINKED:
            return self._column(resource.table, row, resource.columns[predicate])
        held = RESOURCES[LINKED[predicate]].columns.values()
        exists = " OR ".join(
            f"{self._column(HOSPITALS, row, name).sql} IS NOT NULL" for name in held
        )
        part = value(LINKED[predicate], f"CASE WHEN {exists} THEN {row}.hospital END")
        self._rows[HOSPITALS, part.parts] = row
        return part

    def _require(
        self, subject: a.Var, predicate: str, target: a.Term, types: Mapping[str, Type]
    ) -> None:
        """Add the conditions and bindings of one triple pattern."""
        if subject.name not in self.values:
            self._open(subject.name, types[subject.name])
        known = self._certain(subject.name)
        if predicate == RDF.type:
            self._row(RESOURCES[known.type].table, known)  # VALUES may name one that is not there
            return
        found = self.property_of(known, predicate)
        if not found.is_certain:
            self.conditions.append(f"{found.sql} IS NOT NULL")
        if isinstance(target, a.Var):
            self.join(target.name, Value(found.type, found.parts, True))
        else:
            self.conditions.append(same_term(found, self.context.parameters.constant(target)))

    def _certain(self, name: str) -> Value:
        if not self.values[name].is_certain:
            raise Unsupported("a join on a variable that may be unbound")
        return self.values[name]

    def _hospital_of(self, report: Value) -> Value:
        return Value(Type.HOSPITAL, report.parts[:1], True)

    def _open(self, name: str, type: Type) -> None:
        """Let a variable range over all resources of its type."""
        if type not in (*REPORTS, Type.HOSPITAL):
            raise Unsupported("an address or a position without its hospital")
        table, row = RESOURCES[type].table, self._scan(RESOURCES[type].table)
        self.values[name] = Value(type, _key(table, row), True)
        self._rows[table, _key(table, row)] = row

    def _row(self, table: str, subject: Value) -> str:
        """Return the alias of a subject's row in a table, and join that table if necessary."""
        if (table, subject.parts) not in self._rows:
            row = self._rows[table, subject.parts] = self._scan(table)
            self.conditions.append(same_term(subject, Value(subject.type, _key(table, row))))
        return self._rows[table, subject.parts]

    def _scan(self, table: str) -> str:
        if not self.context.tables[table].parts:
            raise Unsupported("an empty table, which Oxigraph answers at once")
        self.context.reads_tables = True
        row = self.context.alias()
        self.add_source(f"{table} AS {row}")
        return row

    def _column(self, table: str, row: str, name: str) -> Value:
        stored, kind = self.context.tables[table], COLUMNS[table][name]
        if name in stored.unfit:
            raise Unsupported(f"{name} has values of several types")
        sql = f'{row}."{name}"' if name in stored.columns else f"NULL::{SQL_TYPES[kind]}"
        if kind == "decimal":
            sql = f"(replace({sql}::VARCHAR, '.', '')::HUGEINT)"  # it is written with all 18 places
        return Value(_TYPES[kind], (sql,))


def join_condition(left: Value, right: Value) -> str:
    """Return SQL that joins two bindings of a variable. Both must be bound in every row."""
    if not (left.is_certain and right.is_certain):
        raise Unsupported("a join on a variable that may be unbound")
    return same_term(left, right)


def _key(table: str, row: str) -> tuple[str, ...]:
    return (f"{row}.hospital",) if table == HOSPITALS else (f"{row}.hospital", f"{row}.day")
