"""The layout of a snapshot's Parquet tables, which are a copy of its whole graph.

A *wide* table has a row for each report of one kind, and a column for each property. The row's
`hospital` (an id) and `day` make up the report's IRI, and the row implies the report's class, its
day, and its hospital's link to it. Every other triple is a row of a *triple* table. Each table has
a twin, with a column `graph`, for the named graphs.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import TABLES
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import CAP, SCHEMA, XSD

FOLDER, INDEX = "tables", "index.json"
TRIPLES = "triples"

# A term's *type* is one of these, the name of a kind that has a wide table, or a datatype's IRI.
IRI, HOSPITAL = "iri", "hospital"
OTHER = "other"
"""The type of a term that SQL cannot compute with, such as a number of 30 digits."""

WIDE_KINDS = {kind.name: kind for kind, table in TABLES.items() if table.is_columnar}

_FIELD_TYPES = {
    "count": XSD.integer,
    "decimal": XSD.decimal,
    "text": XSD.string,
    "date": XSD.date,
    "instant": XSD.dateTime,
}
_SQL_TYPES = {XSD.integer: "BIGINT", XSD.decimal: "DECIMAL(38, 18)", XSD.date: "DATE"}


@dataclass(frozen=True, slots=True)
class Column:
    """The column of a wide table for one property. A value of another type is a triple instead."""

    name: str
    type: str


def _columns(kind: Kind[Report]) -> dict[str, Column]:
    return {
        **{f.iri: Column(f.name, _FIELD_TYPES[f.type]) for f in kind.all_fields[1:]},
        SCHEMA.datePosted: Column("datePosted", XSD.dateTime),
        CAP.submission: Column("submission", IRI),
    }


COLUMNS = {name: _columns(kind) for name, kind in WIDE_KINDS.items()}
"""The columns of each wide table, by property."""


@dataclass(frozen=True, slots=True)
class Layout:
    """The columns of one table, and how its rows are identified and divided into parts."""

    key: Mapping[str, str]
    """The SQL types of the columns by which rows are replaced. The first divides the parts."""
    columns: Mapping[str, str]
    is_wide: bool


def table_name(name: str, is_named: bool) -> str:
    """Return the name of a table, or of its twin for the named graphs."""
    return f"named_{name}" if is_named else name


def _layouts(is_named: bool) -> dict[str, Layout]:
    graph = {"graph": "VARCHAR"} if is_named else {}
    terms = {"predicate": "VARCHAR"}
    for end in ("subject", "object"):
        terms |= {f"{end}_type": "VARCHAR", end: "VARCHAR", f"{end}_day": "DATE"}
    layouts = {TRIPLES: Layout({"document": "VARCHAR", **graph}, terms, is_wide=False)}
    for name, columns in COLUMNS.items():
        types = {each.name: _SQL_TYPES.get(each.type, "VARCHAR") for each in columns.values()}
        layouts[name] = Layout({"day": "DATE", "hospital": "VARCHAR", **graph}, types, is_wide=True)
    return {table_name(name, is_named): layout for name, layout in layouts.items()}


LAYOUTS = _layouts(is_named=False) | _layouts(is_named=True)


@dataclass(frozen=True, slots=True)
class Part:
    """One Parquet file of a table, with the rows from the key `first` until the next part."""

    file: str
    first: str
    shapes: list[list[str]] = field(default_factory=list)
    """In a triple table, each distinct predicate, subject's type, object's type and class."""


@dataclass(slots=True)
class ParquetTable:
    """The index entry of one table: its files and its columns."""

    parts: list[Part] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    """The columns in which some row has had a value. Every part has exactly these and its key."""
    places: dict[str, int] = field(default_factory=dict)
    """In TRIPLES: the most places that each property's decimals have had, in any table."""


Index = dict[str, ParquetTable]


def read_index(snapshot_path: Path) -> Index | None:
    """Return a snapshot's tables by name, unverified, or None if the index cannot be read.

    Queries use `Snapshot.tables` instead.
    """
    try:
        return parse_index((snapshot_path / FOLDER / INDEX).read_bytes())
    except OSError:
        return None


def parse_index(content: bytes) -> Index | None:
    """Return the tables that an index lists, or None if it is malformed.

    A snapshot of format 1 has only the default graph's wide tables: see `is_complete`.
    """
    try:
        stored = json.loads(content)
        if TRIPLES not in stored:
            return {name: _of_format_1(stored.get(name)) for name in WIDE_KINDS}
        return {
            name: ParquetTable(**table | {"parts": [Part(**part) for part in table["parts"]]})
            for name, table in stored.items()
        }
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def table_files(snapshot_path: Path) -> list[str]:
    """Return the paths in a snapshot of the index and the parts that have just been written."""
    if (index := read_index(snapshot_path)) is None:
        return []
    parts = (part.file for table in index.values() for part in table.parts)
    return [f"{FOLDER}/{name}" for name in (*parts, INDEX)]


def _of_format_1(table: Any) -> ParquetTable:
    """Return an old table, without the columns that lack values which did not fit their type."""
    return ParquetTable(
        [Part(part["file"], part["first_day"]) for part in table["parts"]],
        [name for name in table["columns"] if name not in table["unfit"]],
    )


def is_complete(index: Index) -> bool:
    """Return whether these tables are today's, and so hold every triple."""
    return index.keys() == LAYOUTS.keys()


def write_index(snapshot_path: Path, index: Index) -> None:
    """Write the index of a snapshot's tables."""
    text = json.dumps({name: asdict(table) for name, table in index.items()})
    (snapshot_path / FOLDER / INDEX).write_text(text, encoding="utf-8")


def quoted_path(path: Path) -> str:
    """Return a path as an SQL string literal."""
    return "'" + str(path).replace("'", "''") + "'"


def scan(folder: Path, parts: list[Part]) -> str:
    """Return the SQL table expression that reads these parts."""
    files = ", ".join(quoted_path(folder / part.file) for part in parts)
    return f"read_parquet([{files}], hive_partitioning = false)"


def scan_json(path: Path, columns: Mapping[str, str]) -> str:
    """Return the SQL table expression that reads these columns from a file of JSON lines."""
    listed = ", ".join(f"'{name}': '{sql_type}'" for name, sql_type in columns.items())
    options = f"format = 'newline_delimited', columns = {{{listed}}}, hive_partitioning = false"
    return f"read_json({quoted_path(path)}, {options})"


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


def have_same_rows(rebuilt: Path, stored: Path) -> bool:
    """Return whether a snapshot's tables have the rows of rebuilt ones, however they are split."""
    import duckdb

    def digest(database: Any, path: Path, table: ParquetTable, name: str, columns: set[str]) -> Any:
        layout = LAYOUTS[name]
        cells = [
            f'"{column}"' if column in table.columns else f"NULL::{layout.columns[column]}"
            for column in sorted(columns)
        ]
        row = f"({', '.join([*layout.key, *cells])})::VARCHAR"
        query = f"SELECT count(*), sum(hash({row})) FROM {scan(path / FOLDER, table.parts)}"
        shapes = {tuple(shape) for part in table.parts for shape in part.shapes}
        return (database.execute(query).fetchone(), shapes) if table.parts else None

    right, found = read_index(rebuilt), read_index(stored)
    if right is None or found is None:
        return False
    with connect(400) as database:
        try:
            for name, table in found.items():
                columns = {*table.columns, *(right[name].columns if is_complete(found) else ())}
                wanted = digest(database, rebuilt, right[name], name, columns)
                if digest(database, stored, table, name, columns) != wanted:
                    return False
        except (duckdb.Error, KeyError, TypeError, ValueError):
            return False
    return True
