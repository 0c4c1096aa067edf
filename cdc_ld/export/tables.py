"""Exports the reports of a tabular kind as CSV or Parquet, one row a report."""

import csv
import shutil
import tempfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import BinaryIO

from pyoxigraph import NamedNode

from cdc_ld.export.selection import Selection
from cdc_ld.formats.safe_csv import safe_writer
from cdc_ld.formats.table.writer import (
    CARRIED_COLUMN,
    DERIVED_COLUMN,
    FLAGS_COLUMN,
    origin_cells,
    report_row,
    table_columns,
)
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY, TABLES
from cdc_ld.model.fields import Field
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.reports import Report, TabularReport
from cdc_ld.model.vocabulary import CAP, PROV
from cdc_ld.store.documents import is_used
from cdc_ld.store.source import Source, values
from cdc_ld.store.tables import connect

_MEMORY_MB = 1024
_SUPPRESSED = "SELECT ?report { ?report cap:suppressed $field } LIMIT 1"
_ORIGINS = {
    DERIVED_COLUMN: (
        PROV.wasDerivedFrom,
        "SELECT ?r { ?r prov:wasDerivedFrom ?origin ; schema:cvdCollectionDate ?day } LIMIT 1",
    ),
    CARRIED_COLUMN: (
        CAP.earlierFigure,
        """SELECT ?r {
          ?r cap:earlierFigure/cap:figureTime ?time ; schema:cvdCollectionDate ?day
          FILTER(STR(?time) < STR(?day))
        } LIMIT 1""",
    ),
}
"""For each column about a record's origin, its property and a query for a record that needs it."""
_SQL_TYPES = {"count": "BIGINT", "decimal": "DOUBLE", "date": "DATE"}


def _suppressed_fields(kind: Kind[Report], source: Source) -> set[Field]:
    """Return the fields that some current report of this kind has suppressed."""
    if not (TABLES[kind].can_suppress and is_used(source, CAP.suppressed)):
        return set()
    return {f for f in kind.fields.values() if values(source, _SUPPRESSED, field=NamedNode(f.iri))}


def _columns(kind: Kind[Report], source: Source, suppressed: set[Field]) -> tuple[str, ...]:
    has_flags = kind is DAILY and is_used(source, CAP.qualityFlag)
    columns = table_columns(kind, lambda f: f in suppressed or is_used(source, f.iri))
    return (*columns, FLAGS_COLUMN) if has_flags else columns


def origin_columns(source: Source, kind: Kind[Report] = DAILY) -> tuple[str, ...]:
    """Return the columns for derived records and carried capacities, if the site has any.

    They come after all other columns, so that no column moves when they appear.
    """
    return tuple(
        column
        for column, (predicate, query) in _ORIGINS.items()
        if kind is DAILY and is_used(source, predicate) and values(source, query)
    )


def _rows(kind: Kind[Report], selection: Selection) -> Iterator[tuple[Hospital, TabularReport]]:
    for hospital, report in selection.reports(kind):
        assert isinstance(report, TabularReport)
        yield hospital, report


def write_csv(kind: Kind[Report], selection: Selection, stream: BinaryIO) -> None:
    """Write the selected reports of one kind as CSV that is safe to open in a spreadsheet."""
    columns = _columns(kind, selection.source, _suppressed_fields(kind, selection.source))
    columns += origin_columns(selection.source, kind)
    with safe_writer(stream) as writer:
        writer.write(columns)
        writer.write_all(report_row(*pair, columns) for pair in _rows(kind, selection))


def write_parquet(kind: Kind[Report], selection: Selection, stream: BinaryIO) -> None:
    """Write the selected reports of one kind as Parquet, with typed columns.

    Each row also has the hospital's state and the names of its suppressed fields. A kind that
    adds columns as they come into use has the latter column only once a value is suppressed.
    """
    withheld, table = _suppressed_fields(kind, selection.source), TABLES[kind]
    columns = _columns(kind, selection.source, withheld)
    fields = {kind.day.name: kind.day, **kind.fields}
    types = {
        n: _SQL_TYPES.get(fields[n].type, "VARCHAR") if n in fields else "VARCHAR" for n in columns
    }
    has_suppressed = withheld or (table.can_suppress and table.standard_fields is None)
    extra_columns: tuple[str, ...] = (
        ("facilityState", "suppressed") if has_suppressed else ("facilityState",)
    )
    extra_columns += origin_columns(selection.source, kind)
    with tempfile.TemporaryDirectory(prefix="cdc-ld-") as scratch:
        rows, parquet = Path(scratch, "rows.csv"), Path(scratch, "rows.parquet")
        with rows.open("w", encoding="utf-8", newline="") as text:
            writer = csv.writer(text)
            writer.writerow([*columns, *extra_columns])
            for hospital, report in _rows(kind, selection):
                extra = {"facilityState": hospital.state, **origin_cells(report)}
                extra["suppressed"] = " ".join(sorted(report.suppressed))
                cells = report_row(hospital, report, columns, suppressed="")
                writer.writerow([*cells, *map(extra.get, extra_columns)])
                # A site's own shapes may allow a count that is not an integer. Do not round it.
                for name, value in report.values.items():
                    if isinstance(value, str):
                        types[name] = "VARCHAR"
                    elif isinstance(value, Decimal) and types[name] == "BIGINT":
                        types[name] = "DOUBLE"
        with connect(_MEMORY_MB, Path(scratch, "spill")) as database:
            database.sql(
                "FROM read_csv($rows, columns = $types, header = true, auto_detect = false, "
                "delim = ',', quote = '\"', escape = '\"')",
                params={
                    "rows": str(rows),
                    "types": types | dict.fromkeys(extra_columns, "VARCHAR"),
                },
            ).write_parquet(str(parquet), compression="zstd")
        with parquet.open("rb") as finished:
            shutil.copyfileobj(finished, stream)
