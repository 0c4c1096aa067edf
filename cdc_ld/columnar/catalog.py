"""A snapshot's tables as a DuckDB database, and the list of where each property's triples are."""

import os
import secrets
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from weakref import WeakKeyDictionary

from cdc_ld.columnar.expressions.terms import Terms
from cdc_ld.columnar.sql import Unsupported
from cdc_ld.model.vocabulary import RDF, XSD
from cdc_ld.store import tables
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.tables import COLUMNS, HOSPITAL, IRI, TRIPLES, WIDE_KINDS, table_name
from cdc_ld.xpath.values import PLACES

_UNUSABLE = "the data has no tables, or they are damaged or have no checksums yet"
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
        self.index = index
        self._lock = threading.Lock()
        self._kept: dict[str, str] = {}
        self._shapes: dict[bool, dict[str, list[Shape]]] = {}
        for is_named in (False, True):
            self._shapes[is_named] = defaultdict(list)
            for shape in dict.fromkeys(self._listed(is_named)):
                self._shapes[is_named][shape.predicate].append(shape)

    def _listed(self, is_named: bool) -> Iterator[Shape]:
        for name, kind in WIDE_KINDS.items():
            table = self.index.get(table_name(name, is_named))
            if table and table.parts:
                yield Shape(name, RDF.type, name, IRI, kind.rdf_class)
                yield Shape(name, kind.day.iri, name, XSD.date)
                yield Shape(name, kind.link, HOSPITAL, name)
                for predicate, column in COLUMNS[name].items():
                    if column.name in table.columns:
                        yield Shape(name, predicate, name, column.type)
        if triples := self.index.get(table_name(TRIPLES, is_named)):
            yield from (Shape(TRIPLES, *shape) for part in triples.parts for shape in part.shapes)

    def shapes(self, predicate: str | None, rdf_class: str | None, is_named: bool) -> list[Shape]:
        """Return the shapes of one property, or of all. `rdf_class` narrows down rdf:type."""
        known = self._shapes[is_named]
        found = known.get(predicate, ()) if predicate else [s for ss in known.values() for s in ss]
        return [shape for shape in found if not rdf_class or shape.rdf_class in ("", rdf_class)]

    def places(self, shapes: Iterable[Shape]) -> int:
        """Return how many places are enough for the decimals in these shapes."""
        known = self.index[TRIPLES].places
        decimals = (shape for shape in shapes if shape.object_type == XSD.decimal)
        return max((known.get(shape.predicate, PLACES) for shape in decimals), default=0)

    def scan(self, shapes: Sequence[Shape], is_named: bool) -> str:
        """Return the SQL table expression that has these shapes, which are of one table."""
        return tables.scan(self._folder, self._parts(shapes, is_named))

    def _parts(self, shapes: Sequence[Shape], is_named: bool) -> list[tables.Part]:
        table = self.index.get(table_name(shapes[0].table, is_named), tables.ParquetTable())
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


_opening = threading.Lock()
_catalogs: WeakKeyDictionary[Snapshot, Catalog] = WeakKeyDictionary()


def catalog_of(snapshot: Snapshot, memory_mb: int) -> Catalog:
    """Verify a snapshot's tables, and return their catalog.

    It is opened again after any damage or repair, because it keeps some of what it has read.
    """
    with _opening:
        if (index := snapshot.tables()) is None:
            _catalogs.pop(snapshot, None)
            raise Unsupported(_UNUSABLE)
        if snapshot not in _catalogs or _catalogs[snapshot].index is not index:
            _catalogs[snapshot] = Catalog(snapshot, index, memory_mb)
        return _catalogs[snapshot]


def require_unchanged(snapshot: Snapshot, catalog: Catalog) -> None:
    """Raise Unsupported if the tables have been damaged or replaced since `catalog` was opened."""
    if snapshot.tables() is not catalog.index:
        raise Unsupported(_UNUSABLE)
