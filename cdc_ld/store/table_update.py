"""Brings a draft's Parquet tables up to date, rewriting only the parts that change."""

import json
import secrets
import shutil
from bisect import bisect_right
from collections import defaultdict
from contextlib import ExitStack, closing
from copy import deepcopy
from pathlib import Path
from typing import Any, TextIO

import pyoxigraph as ox

from cdc_ld.files import link_or_copy
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import RDF
from cdc_ld.store import tables
from cdc_ld.store.checksums import Checksums
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.table_rows import Row, RowMaker
from cdc_ld.store.tables import FOLDER, LAYOUTS, TRIPLES, ParquetTable, Part, table_name
from cdc_ld.store.verification import Effort, is_intact

PART_ROWS = 40_000
"""The most rows in a part, unless a single day or document has more.

Smaller parts would slow each query with more files. Larger ones would slow each small submission.
"""

_MEMORY_MB = 400
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class TableUpdateError(OSError):
    """The Parquet tables could not be read or written."""


class TableUpdate:
    """Collects changed rows in temporary files, and then merges them into the tables.

    The rows of a document replace all that the tables had for that document in that graph.
    """

    def __init__(self, scratch: Path, site_iris: SiteIris) -> None:
        self._scratch = scratch
        self._rows = RowMaker(site_iris)
        self._stack = ExitStack()
        self._spools: dict[str, TextIO] = {}
        self._used: dict[str, set[str]] = defaultdict(set)

    def close(self) -> None:
        """Close the temporary files."""
        self._stack.close()

    def add(self, lines: str, graph: str | None = None) -> None:
        """Add whole documents, as N-Triples, to the default graph or a named one."""
        for table, row in self._rows.rows(lines):
            self._put(table, row, graph)

    def archive(self, lines: str, graph: str) -> None:
        """Move whole documents from the default graph to a named one."""
        for table, row in self._rows.rows(lines):
            self._put(table, {name: row[name] for name in LAYOUTS[table].key} | {"is_gone": True})
            self._put(table, row, graph)

    def remove(self, iri: str, graph: str) -> None:
        """Remove a hospital's triples from a named graph."""
        self._put(TRIPLES, {"document": self._rows.document(iri), "is_gone": True}, graph)

    def _put(self, table: str, row: Row, graph: str | None = None) -> None:
        if graph:
            table, row["graph"] = table_name(table, is_named=True), graph
        if table not in self._spools:
            path = self._scratch / f"{table}.ndjson"
            self._spools[table] = self._stack.enter_context(path.open("w", encoding="ascii"))
        self._spools[table].write(_encode(row) + "\n")
        self._used[table].update(row)

    def write(self, previous: Snapshot | None, target: Path) -> None:
        """Write the tables of the snapshot `previous`, if any, with the changes, into `target`."""
        import duckdb

        self.close()
        try:
            self._write(previous, target)
        except (duckdb.Error, OSError) as error:
            raise TableUpdateError(str(error)) from None

    def _write(self, previous: Snapshot | None, target: Path) -> None:
        checksums = (previous.checksums.read() if previous else None) or {}
        index = deepcopy(previous.tables()) if previous else {n: ParquetTable() for n in LAYOUTS}
        if index is None:
            raise TableUpdateError("the tables are missing or damaged, or have no checksums")
        shutil.rmtree(target / FOLDER, ignore_errors=True)
        (target / FOLDER).mkdir()
        for part in (part for table in index.values() for part in table.parts):
            assert previous is not None
            link_or_copy(previous.path / FOLDER / part.file, target / FOLDER / part.file)
        if self._spools:
            with tables.connect(_MEMORY_MB, self._scratch / "spill") as database:
                for name, spool in self._spools.items():
                    merge = _Merge(database, name, index[name], target / FOLDER, checksums)
                    merge.run(Path(spool.name), self._used[name])
        known = index[TRIPLES].places
        known |= {iri: max(n, known.get(iri, 0)) for iri, n in self._rows.places.items()}
        tables.write_index(target, index)


def rebuild_tables(store: ox.Store, site_iris: SiteIris, scratch: Path, target: Path) -> None:
    """Rebuild the tables of the snapshot or draft `target` from its graph alone."""
    with closing(TableUpdate(scratch, site_iris)) as update:
        for graph in (ox.DefaultGraph(), *store.named_graphs()):
            name = None if isinstance(graph, ox.DefaultGraph) else graph.value
            sink: Any = _Sink(update, name)
            store.dump(sink, ox.RdfFormat.N_TRIPLES, from_graph=graph)
            update.add(sink.pending.decode(), name)
        update.write(None, target)


class _Sink:
    """A stream that takes a dump of one graph, which has each subject's triples together."""

    def __init__(self, update: TableUpdate, graph: str | None) -> None:
        self._update = update
        self._graph = graph
        self.pending = bytearray()
        """What has not been added yet, because its subject may have more triples."""

    def write(self, data: bytes) -> int:
        """Add the subjects that are complete, if enough has been written."""
        self.pending += data
        if len(self.pending) > 1 << 20:
            last_line = self.pending.rfind(b"\n", 0, self.pending.rfind(b"\n")) + 1
            subject = self.pending[last_line : self.pending.find(b" ", last_line) + 1]
            if not self.pending.startswith(subject):
                end = self.pending.find(b"\n" + subject) + 1
                self._update.add(self.pending[:end].decode(), self._graph)
                del self.pending[:end]
        return len(data)

    def flush(self) -> None:
        """Do nothing. Oxigraph calls this."""


class _Merge:
    """Merges the new rows of one table into its parts."""

    def __init__(
        self, database: Any, name: str, table: ParquetTable, folder: Path, checksums: Checksums
    ) -> None:
        self._checksums = checksums
        self._sql = database.execute
        self._name = name
        self._layout = LAYOUTS[name]
        self._divider = next(iter(self._layout.key))
        self._table = table
        self._folder = folder

    def run(self, spool: Path, used: set[str]) -> None:
        """Rewrite the parts that the rows in `spool` affect. Those rows use the columns `used`."""
        table, old_columns = self._table, self._table.columns
        table.columns = [c for c in self._layout.columns if c in used or c in old_columns]
        self._read(spool)
        starts = [None, *(part.first for part in table.parts[1:])]
        keys = self._sql(f"SELECT DISTINCT {self._divider}::VARCHAR FROM new").fetchall()
        firsts = [part.first for part in table.parts[1:]]
        touched = {bisect_right(firsts, key) for (key,) in keys}
        parts: list[Part] = []
        for number, (start, end) in enumerate(zip(starts, [*firsts, None], strict=True)):
            old = table.parts[number : number + 1]
            is_changed = number in touched or table.columns != old_columns
            parts += self._rewrite(old, start, end) if is_changed else old
        table.parts = parts

    def _read(self, spool: Path) -> None:
        """Load the spool as the table `new`. Its decimals are text, so that they stay exact."""
        types = {**self._layout.key, **{c: self._layout.columns[c] for c in self._table.columns}}
        casts = ", ".join(f'"{name}"::{sql_type} AS "{name}"' for name, sql_type in types.items())
        source = tables.scan_json(spool, dict.fromkeys(types, "VARCHAR") | {"is_gone": "BOOLEAN"})
        # Rows in order of key let each part's scan skip the others. Reports mostly come so.
        order = "" if self._layout.is_wide else "ORDER BY document"
        self._sql(f"CREATE OR REPLACE TABLE new AS SELECT {casts}, is_gone FROM {source} {order}")

    def _within(self, start: str | None, end: str | None) -> str:
        limits = ((">=", start), ("<", end))
        tests = [f"{self._divider} {op} '{_escaped(key)}'" for op, key in limits if key is not None]
        return " AND ".join(tests) or "true"

    def _rewrite(self, old: list[Part], start: str | None, end: str | None) -> list[Part]:
        """Write and return the parts for the keys from `start` up to `end`, which may be none."""
        within, key = self._within(start, end), ", ".join(self._layout.key)
        rows = f"SELECT * EXCLUDE (is_gone) FROM new WHERE is_gone IS NULL AND {within}"
        if old:
            kept = f"FROM {tables.scan(self._folder, old)} ANTI JOIN new USING ({key})"
            rows += f" UNION ALL BY NAME {kept}"
        sizes = f"SELECT {self._divider}::VARCHAR, count(*) FROM ({rows}) GROUP BY 1 ORDER BY 1"
        firsts: list[str] = []
        size = 0
        for first, count in self._sql(sizes).fetchall():
            # A key's first character is its group of documents, and no part mixes two groups.
            if not firsts or size + count > PART_ROWS or first[0] != firsts[-1][0]:
                firsts.append(first)
                size = 0
            size += count
        parts = [
            self._write_part(f"FROM ({rows}) WHERE {self._within(first, after)}", first)
            for first, after in zip(firsts, [*firsts[1:], end], strict=False)
        ]
        for part in old:
            # Its rows now get a new checksum, so no earlier verification is good enough.
            path, expected = self._folder / part.file, self._checksums.get(f"{FOLDER}/{part.file}")
            if expected is None or not is_intact(path, expected, Effort.FULL):
                raise TableUpdateError(f"{part.file} is damaged")
            path.unlink()
        return parts

    def _write_part(self, rows: str, first: str) -> Part:
        part = Part(f"{self._name}-{secrets.token_hex(6)}.parquet", first)
        path = tables.quoted_path(self._folder / part.file)
        if self._layout.is_wide:
            distinct = "DISTINCT" * ("graph" in self._layout.key)  # a report may be archived twice
            self._sql(f"COPY (SELECT {distinct} * {rows} ORDER BY day, hospital) TO {path}")
            return part
        self._sql(f"COPY (SELECT DISTINCT * {rows} ORDER BY predicate, document) TO {path}")
        shapes = self._sql(
            "SELECT DISTINCT predicate, subject_type, object_type, "
            f"if(predicate = '{RDF.type}', object, '') FROM {tables.scan(self._folder, [part])} "
            "ORDER BY ALL"
        )
        part.shapes.extend(map(list, shapes.fetchall()))
        return part


def _escaped(text: str) -> str:
    return text.replace("'", "''")
