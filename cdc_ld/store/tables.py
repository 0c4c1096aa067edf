"""A snapshot's Parquet tables: a copy of part of its graph, with one column for each property.

A report's row has `hospital` (an id) and `day`, which make up its IRI. Its table is split into
parts by day, so that a submission rewrites only the parts that it touches.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import TABLES
from cdc_ld.model.hospital import DETAILS, Hospital
from cdc_ld.model.reports import Report, TabularReport

FOLDER, INDEX = "tables", "index.json"
HOSPITALS = "hospitals"

ColumnType = Literal["count", "decimal", "text", "date"]
SQL_TYPES: Mapping[ColumnType, str] = {
    "count": "BIGINT",
    "decimal": "DECIMAL(38, 18)",
    "text": "VARCHAR",
    "date": "DATE",
}


def _columns(kind: Kind[Report]) -> dict[str, ColumnType]:
    # Instants are left to Oxigraph: their order, with and without a zone, is not SQL's.
    return {f.name: f.type for f in kind.all_fields[1:] if f.type != "instant"}


REPORT_TABLES = {kind.name: kind for kind, table in TABLES.items() if table.is_columnar}
COLUMNS: dict[str, dict[str, ColumnType]] = {
    **{name: _columns(kind) for name, kind in REPORT_TABLES.items()},
    HOSPITALS: {
        **{name: "text" for name in DETAILS if name != "website"},
        "latitude": "decimal",
        "longitude": "decimal",
    },
}


@dataclass(frozen=True, slots=True)
class Part:
    """One Parquet file of a table, with the rows from `first_day` until the next part starts."""

    file: str
    first_day: str


@dataclass(slots=True)
class ParquetTable:
    """The index entry of one Parquet table: its files and its columns."""

    parts: list[Part] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    """The columns in which some row has had a value. Every part has exactly these."""
    unfit: list[str] = field(default_factory=list)
    """The columns in which a site's own shapes have allowed a value of another type."""


def read_index(snapshot_path: Path) -> dict[str, ParquetTable] | None:
    """Return a snapshot's tables by name, or None if the index is missing or damaged.

    That is not an error, because the tables are only a copy of the graph.
    """
    try:
        stored = json.loads((snapshot_path / FOLDER / INDEX).read_bytes())
        return {
            name: ParquetTable(
                **(stored[name] | {"parts": [Part(**p) for p in stored[name]["parts"]]})
            )
            for name in COLUMNS
        }
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_index(snapshot_path: Path, tables: Mapping[str, ParquetTable]) -> None:
    """Write the index of a snapshot's tables."""
    text = json.dumps({name: asdict(table) for name, table in tables.items()})
    (snapshot_path / FOLDER / INDEX).write_text(text, encoding="utf-8")


def report_row(hospital_id: str, facility_id: str | None, report: Report) -> dict[str, Any]:
    """Return a report's row. `facility_id` is used if its kind has a `hospital_field`."""
    assert isinstance(report, TabularReport)
    row: dict[str, Any] = {"hospital": hospital_id, "day": report.key, **report.values}
    if own := REPORT_TABLES[report.kind].hospital_field:
        row[own.name] = facility_id
    return row


def hospital_row(hospital: Hospital) -> dict[str, Any]:
    """Return a hospital's row."""
    return {"hospital": hospital.id, **hospital.details}


def quoted_path(path: Path) -> str:
    """Return a path as an SQL string literal."""
    return "'" + str(path).replace("'", "''") + "'"


def scan(folder: Path, parts: list[Part]) -> str:
    """Return the SQL table expression that reads these parts."""
    files = ", ".join(quoted_path(folder / part.file) for part in parts)
    return f"read_parquet([{files}], hive_partitioning = false)"


def connect(memory_mb: int, spill: Path | None = None) -> Any:
    """Return an in-memory DuckDB connection with a memory limit and no extension downloads.

    `spill` is the folder for data that does not fit in memory.
    """
    import duckdb  # slow to load, and many commands never need it

    settings = {"memory_limit": f"{memory_mb}MiB", "temp_directory": str(spill or "")}
    no_downloads = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    database = duckdb.connect(config={**settings, **no_downloads})
    database.execute("SET enable_progress_bar = false")  # it would go to stdout
    return database


def have_same_rows(first: Path, second: Path) -> bool:
    """Return whether the tables of two snapshots have the same rows, however they are split."""
    import duckdb

    def digest(database: Any, path: Path, name: str, table: ParquetTable, unfit: set[str]) -> Any:
        cells = (
            f'"{column}"' if column in table.columns else f"NULL::{SQL_TYPES[kind]}"
            for column, kind in COLUMNS[name].items()
            if column not in unfit
        )
        row = f"(hospital, day, {', '.join(cells)})::VARCHAR"
        query = f"SELECT count(*), sum(hash({row})) FROM {scan(path / FOLDER, table.parts)}"
        return database.execute(query).fetchone() if table.parts else None

    ours, theirs = read_index(first), read_index(second)
    if ours is None or theirs is None:
        return False
    with connect(400) as database:
        try:
            for name in COLUMNS:
                unfit = {*ours[name].unfit, *theirs[name].unfit}
                sides = ((first, ours[name]), (second, theirs[name]))
                if len({digest(database, path, name, table, unfit) for path, table in sides}) > 1:
                    return False
        except duckdb.Error:
            return False
    return True
