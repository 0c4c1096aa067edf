"""A snapshot's tables as a DuckDB database, and the list of where each property's triples are."""

import json
import os
import secrets
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from weakref import WeakKeyDictionary, ref

import pyoxigraph as ox

from cdc_ld.columnar.expressions.terms import Terms
from cdc_ld.columnar.sql import Unsupported
from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.vocabulary import RDF, XSD
from cdc_ld.store import tables
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.table_rows import RowMaker
from cdc_ld.store.tables import COLUMNS, HOSPITAL, IRI, TRIPLES, WIDE_KINDS, table_name
from cdc_ld.xpath.values import PLACES

_OLD = "the tables were made by an older version of cdc-ld, and lack some triples"
_MAX_BORROWED = 100_000
_MAX_KEPT, _MAX_KEPT_PARTS = 64, 3
_SPILL_FACTOR = 6
"""How many times its memory DuckDB may use in the temporary folder."""


def spill_prefix(process_id: int) -> str:
    """Return how the names start of the temporary folders that a killed process may leave."""
    return f"cdc-ld-spill-{process_id}-"


@dataclass(frozen=True, slots=True)
class Shape:
    """The triples of one property, between terms of two types, that one table has."""

    table: str
    """TRIPLES, or the name of a kind. In a named graph, it stands for that table's twin."""
    predicate: str
    subject_type: str
    object_type: str
    rdf_class: str = ""
    """The object, if the property is rdf:type."""


class Catalog:
    """One snapshot's tables. It has a database of its own, whose caches go with the snapshot."""

    def __init__(self, snapshot: Snapshot, index: tables.Index, memory_mb: int) -> None:
        self.terms = Terms(snapshot.iris)
        spill = Path(tempfile.gettempdir()) / f"{spill_prefix(os.getpid())}{secrets.token_hex(8)}"
        self.database = tables.connect(memory_mb, spill)  # which makes the folder only if it must
        self.database.execute(f"SET max_temp_directory_size = '{_SPILL_FACTOR * memory_mb}MiB'")
        self.database.execute("SET GLOBAL parquet_metadata_cache = true")
        self._folder = snapshot.path / tables.FOLDER
        self._index = index
        self._lock = threading.Lock()
        self._kept: dict[str, str] = {}
        self._shapes: dict[bool, dict[str, list[Shape]]] = {}
        for is_named in (False, True):
            self._shapes[is_named] = defaultdict(list)
            for shape in dict.fromkeys(self._listed(is_named)):
                self._shapes[is_named][shape.predicate].append(shape)

    def _listed(self, is_named: bool) -> Iterator[Shape]:
        for name, kind in WIDE_KINDS.items():
            table = self._index.get(table_name(name, is_named))
            if table and table.parts:
                yield Shape(name, RDF.type, name, IRI, kind.rdf_class)
                yield Shape(name, kind.day.iri, name, XSD.date)
                yield Shape(name, kind.link, HOSPITAL, name)
                for predicate, column in COLUMNS[name].items():
                    if column.name in table.columns:
                        yield Shape(name, predicate, name, column.type)
        if triples := self._index.get(table_name(TRIPLES, is_named)):
            yield from (Shape(TRIPLES, *shape) for part in triples.parts for shape in part.shapes)

    def shapes(self, predicate: str | None, rdf_class: str | None, is_named: bool) -> list[Shape]:
        """Return the shapes of one property, or of all. `rdf_class` narrows down rdf:type."""
        known = self._shapes[is_named]
        found = known.get(predicate, ()) if predicate else [s for ss in known.values() for s in ss]
        return [shape for shape in found if not rdf_class or shape.rdf_class in ("", rdf_class)]

    def places(self, shapes: Iterable[Shape]) -> int:
        """Return how many places are enough for the decimals in these shapes."""
        known = self._index[TRIPLES].places if TRIPLES in self._index else {}
        decimals = (shape for shape in shapes if shape.object_type == XSD.decimal)
        return max((known.get(shape.predicate, PLACES) for shape in decimals), default=0)

    def scan(self, shapes: Sequence[Shape], is_named: bool) -> str:
        """Return the SQL table expression that has these shapes, which are of one table."""
        return tables.scan(self._folder, self._parts(shapes, is_named))

    def _parts(self, shapes: Sequence[Shape], is_named: bool) -> list[tables.Part]:
        table = self._index.get(table_name(shapes[0].table, is_named), tables.ParquetTable())
        if shapes[0].table != TRIPLES:
            return table.parts
        wanted = {(s.predicate, s.subject_type, s.object_type, s.rdf_class) for s in shapes}
        return [part for part in table.parts if not wanted.isdisjoint(map(tuple, part.shapes))]

    def in_memory(self, select: str, shapes: Sequence[Shape], is_named: bool) -> str | None:
        """Return a table with the rows of a SELECT of these shapes, or None if they may be many.

        Most queries need a few small properties, such as hospitals' names. For those, planning the
        scan takes longer than the rest of the query.
        """
        is_one_property = len({shape.predicate for shape in shapes}) == 1
        if not is_one_property or len(self._parts(shapes, is_named)) > _MAX_KEPT_PARTS:
            return None
        with self._lock:
            if select not in self._kept and len(self._kept) < _MAX_KEPT:
                with self.database.cursor() as cursor:
                    cursor.execute(f"CREATE TABLE kept{len(self._kept)} AS {select}")
                self._kept[select] = f"kept{len(self._kept)}"
            return self._kept.get(select)


class _OldCatalog(Catalog):
    """The tables of format 1, which has no triple table.

    A query borrows the triples of each property that it needs from Oxigraph, if they are few.
    """

    def __init__(self, snapshot: Snapshot, index: tables.Index, memory_mb: int) -> None:
        super().__init__(snapshot, index, memory_mb)
        self._snapshot = ref(snapshot)
        self._borrowed: dict[tuple[str, str | None], list[Shape] | None] = {}
        self._columns = {**tables.LAYOUTS[TRIPLES].key, **tables.LAYOUTS[TRIPLES].columns}
        listed = ", ".join(f"{name} {sql_type}" for name, sql_type in self._columns.items())
        self.database.execute(f"CREATE TABLE borrowed ({listed})")

    def shapes(self, predicate: str | None, rdf_class: str | None, is_named: bool) -> list[Shape]:
        """Return the shapes of one property in the default graph."""
        if is_named or predicate is None or (predicate == RDF.type and rdf_class is None):
            raise Unsupported(_OLD)
        wide = super().shapes(predicate, rdf_class, is_named)
        if wide and all(
            kind.link != predicate or kind.name in WIDE_KINDS for kind in KINDS.values()
        ):
            return wide
        key = (predicate, rdf_class if predicate == RDF.type else None)
        with self._lock:
            if key not in self._borrowed:
                self._borrowed[key] = self._borrow(*key)
        if (borrowed := self._borrowed[key]) is None:
            raise Unsupported(_OLD)
        return wide + borrowed

    def _borrow(self, predicate: str, rdf_class: str | None) -> list[Shape] | None:
        snapshot = self._snapshot()
        assert snapshot is not None
        maker, target = RowMaker(snapshot.iris), ox.NamedNode(rdf_class) if rdf_class else None
        quads = snapshot.store.quads_for_pattern(
            None, ox.NamedNode(predicate), target, ox.DefaultGraph()
        )
        made = (maker.triple_row(str(q.subject), predicate, str(q.object)) for q in quads)
        rows = list(islice(filter(None, made), _MAX_BORROWED + 1))
        if len(rows) > _MAX_BORROWED:
            return None
        with tempfile.TemporaryDirectory(prefix="cdc-ld-") as folder, self.database.cursor() as sql:
            path = Path(folder) / "rows.ndjson"
            path.write_text("".join(f"{json.dumps(row)}\n" for row in rows), encoding="ascii")
            sql.execute(f"INSERT INTO borrowed FROM {tables.scan_json(path, self._columns)}")
        types = {(row["subject_type"], row["object_type"]) for row in rows}
        return [Shape(TRIPLES, predicate, *pair, rdf_class or "") for pair in sorted(types)]

    def scan(self, shapes: Sequence[Shape], is_named: bool) -> str:
        """Return the SQL table expression that has these shapes, which are of one table."""
        is_borrowed = any(shape.table == TRIPLES for shape in shapes)
        return "borrowed" if is_borrowed else super().scan(shapes, is_named)


_opening = threading.Lock()
_catalogs: WeakKeyDictionary[Snapshot, Catalog] = WeakKeyDictionary()


def catalog_of(snapshot: Snapshot, memory_mb: int) -> Catalog:
    """Return a snapshot's catalog, which is opened once."""
    with _opening:
        if snapshot not in _catalogs:
            if (index := tables.read_index(snapshot.path)) is None:
                raise Unsupported("the data has no tables, or they are damaged")
            opened = Catalog if tables.is_complete(index) else _OldCatalog
            _catalogs[snapshot] = opened(snapshot, index, memory_mb)
        return _catalogs[snapshot]
