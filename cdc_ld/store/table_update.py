"""Brings a draft's Parquet tables up to date, rewriting only the parts that change."""

import json
import secrets
import shutil
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

import pyoxigraph as ox

from cdc_ld.files import link_or_copy
from cdc_ld.kinds.registry import split_report_iri
from cdc_ld.model.iris import last_segment
from cdc_ld.model.numbers import decimal_text
from cdc_ld.model.vocabulary import RDF, SCHEMA
from cdc_ld.rdf.hospitals import HOSPITAL_PROPERTIES, stored_hospital
from cdc_ld.rdf.terms import one
from cdc_ld.store import tables
from cdc_ld.store.lookup import document_in
from cdc_ld.store.tables import (
    COLUMNS,
    FOLDER,
    HOSPITALS,
    SQL_TYPES,
    ParquetTable,
    Part,
    quoted_path,
)

PART_ROWS = 40_000
"""The most rows in a part, unless a single day has more.

Smaller parts would slow each query with more files. Larger ones would slow each small submission.
"""

_MEMORY_MB = 400
_MIN_DAY = "0001-01-01"
_encode = json.JSONEncoder(
    separators=(",", ":"),
    check_circular=False,
    default=lambda value: decimal_text(value) if isinstance(value, Decimal) else str(value),
).encode


class TableUpdateError(OSError):
    """The Parquet tables could not be read or written."""


class TableUpdate:
    """Collects changed rows in temporary files, and then merges them into the tables.

    A row replaces the stored row that has the same hospital and day.
    """

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._stack = ExitStack()
        self._spools: dict[str, TextIO] = {}
        self._used: dict[str, set[str]] = defaultdict(set)

    def close(self) -> None:
        """Close the temporary files."""
        self._stack.close()

    def put(self, table: str, row: dict[str, Any]) -> None:
        """Add or replace a row."""
        if table not in self._spools:
            path = self._scratch / f"{table}.ndjson"
            self._spools[table] = self._stack.enter_context(path.open("w", encoding="ascii"))
        self._spools[table].write(_encode(row) + "\n")
        self._used[table].update(row)

    def remove(self, table: str, hospital_id: str, day: str | None = None) -> None:
        """Remove the row of a hospital, or of its report for `day`."""
        self.put(table, {"hospital": hospital_id, "day": day, "is_gone": True})

    def copy_report(self, store: ox.Store, iri: str) -> None:
        """Copy a report's row from the store, or remove the row if the store lacks the report."""
        hospital, kind, key = split_report_iri(iri)
        if kind.name not in tables.REPORT_TABLES:
            return
        if nodes := document_in(store, iri):
            own, report = kind.hospital_field, kind.from_triples(nodes, iri)
            facility_id = one(nodes[iri], own.iri) if own else None
            self.put(kind.name, tables.report_row(last_segment(hospital), facility_id, report))
        else:
            self.remove(kind.name, last_segment(hospital), key)

    def write(self, previous: Path | None, draft: Path) -> None:
        """Write the draft's tables: those of the snapshot `previous`, if any, with the changes."""
        import duckdb

        self.close()
        try:
            self._write(previous, draft)
        except (duckdb.Error, OSError) as error:
            raise TableUpdateError(str(error)) from None

    def _write(self, previous: Path | None, draft: Path) -> None:
        index = (previous and tables.read_index(previous)) or {
            name: ParquetTable() for name in COLUMNS
        }
        (draft / FOLDER).mkdir()
        for part in (part for table in index.values() for part in table.parts):
            assert previous is not None
            link_or_copy(previous / FOLDER / part.file, draft / FOLDER / part.file)
        if self._spools:
            with tables.connect(_MEMORY_MB, self._scratch / "spill") as database:
                for name, spool in self._spools.items():
                    merge = _Merge(database, name, index[name], draft / FOLDER)
                    merge.run(Path(spool.name), self._used[name])
        tables.write_index(draft, index)


def rebuild_tables(store: ox.Store, scratch: Path, target: Path) -> None:
    """Rebuild the tables of the snapshot or draft `target` from its graph alone."""
    shutil.rmtree(target / FOLDER, ignore_errors=True)
    update = TableUpdate(scratch)
    try:
        for iri in _instances(store, SCHEMA.Hospital):
            hospital = stored_hospital(document_in(store, iri, HOSPITAL_PROPERTIES), iri)
            update.put(HOSPITALS, tables.hospital_row(hospital))
        for kind in tables.REPORT_TABLES.values():
            for iri in _instances(store, kind.rdf_class):
                update.copy_report(store, iri)
        update.write(None, target)
    finally:
        update.close()


def _instances(store: ox.Store, rdf_class: str) -> Iterator[str]:
    pattern = (None, ox.NamedNode(RDF.type), ox.NamedNode(rdf_class), ox.DefaultGraph())
    return (str(quad.subject)[1:-1] for quad in store.quads_for_pattern(*pattern))


class _Merge:
    """Merges the new rows of one table into its parts."""

    def __init__(self, database: Any, name: str, table: ParquetTable, folder: Path) -> None:
        self._sql = database.execute
        self._name = name
        self._table = table
        self._folder = folder

    def run(self, spool: Path, used: set[str]) -> None:
        """Rewrite the parts that the rows in `spool` affect. Those rows use the columns `used`."""
        table, old_columns = self._table, self._table.columns
        table.columns = [
            name for name in COLUMNS[self._name] if name in used or name in old_columns
        ]
        self._read(spool, [name for name in table.columns if name in used])
        starts = [_MIN_DAY, *(part.first_day for part in table.parts[1:])]
        days = self._sql("SELECT DISTINCT day::VARCHAR FROM new").fetchall()
        touched = {bisect_right(starts, day) - 1 for (day,) in days}
        parts: list[Part] = []
        for number, (start, end) in enumerate(zip(starts, [*starts[1:], "infinity"], strict=True)):
            old = table.parts[number : number + 1]
            is_changed = number in touched or table.columns != old_columns
            parts += self._rewrite(old, start, end) if is_changed else old
        table.parts = parts

    def _read(self, spool: Path, used: list[str]) -> None:
        types = {name: SQL_TYPES[kind] for name, kind in COLUMNS[self._name].items()}
        as_text = ", ".join(f"'{name}': 'VARCHAR'" for name in ("hospital", *used))
        sources = {name: f'spool."{name}"' for name in used}
        misfits = ", ".join(
            f"CASE WHEN {_type_mismatch(source, types[name])} THEN '{name}' END"
            for name, source in sources.items()
            if types[name] != "VARCHAR"
        )
        selected = [
            *("hospital", f"coalesce(day, '{_MIN_DAY}') AS day", "is_gone"),
            f"nullif(concat_ws(' ', {misfits or 'NULL'}), '') AS misfits",
            *(
                f'TRY_CAST({sources.get(n, "NULL")} AS {types[n]}) AS "{n}"'
                for n in self._table.columns
            ),
        ]
        self._sql(
            f"CREATE OR REPLACE TABLE new AS SELECT {', '.join(selected)} "
            f"FROM read_json({quoted_path(spool)}, format = 'newline_delimited', "
            f"columns = {{{as_text}, 'day': 'DATE', 'is_gone': 'BOOLEAN'}}, "
            "hive_partitioning = false) AS spool"
        )
        found = self._sql("SELECT DISTINCT misfits FROM new WHERE misfits IS NOT NULL").fetchall()
        self._table.unfit = sorted(
            {*self._table.unfit, *(n for (ns,) in found for n in ns.split())}
        )

    def _rewrite(self, old: list[Part], start: str, end: str) -> list[Part]:
        """Write and return the parts for the days from `start` up to `end`, which may be none."""
        within = f"day >= '{start}' AND day < '{end}'"
        rows = f"SELECT * EXCLUDE (is_gone, misfits) FROM new WHERE is_gone IS NULL AND {within}"
        if old:
            kept = f"FROM {tables.scan(self._folder, old)} ANTI JOIN new USING (hospital, day)"
            rows += f" UNION ALL BY NAME {kept}"
        sizes = self._sql(f"SELECT day::VARCHAR, count(*) FROM ({rows}) GROUP BY day ORDER BY day")
        firsts: list[str] = []
        size = 0
        for day, count in sizes.fetchall():
            if not firsts or size + count > PART_ROWS:
                firsts, size = [*firsts, day], 0
            size += count
        parts = [Part(f"{self._name}-{secrets.token_hex(6)}.parquet", first) for first in firsts]
        for part, after in zip(parts, [*firsts[1:], end], strict=False):
            self._sql(
                f"COPY (FROM ({rows}) WHERE day >= '{part.first_day}' AND day < '{after}' "
                f"ORDER BY day, hospital) TO {quoted_path(self._folder / part.file)}"
            )
        for part in old:
            (self._folder / part.file).unlink()
        return parts


def _type_mismatch(text: str, sql_type: str) -> str:
    """Return an SQL condition that is true if the expression `text` does not fit the type.

    A cast would round 12.5 to an integer, so a count must also cast back to the same text.
    """
    cast = f"TRY_CAST({text} AS {sql_type})"
    if sql_type == SQL_TYPES["decimal"]:
        return f"{text} IS NOT NULL AND {cast} IS NULL"
    return f"{cast}::VARCHAR IS DISTINCT FROM {text}"
