"""Converts reports to the rows of a table, with the hospital in the first two columns."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal

from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY, KINDS, TABLES
from cdc_ld.model.dates import instant_text
from cdc_ld.model.fields import Field
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.numbers import decimal_text
from cdc_ld.model.reports import Report, TabularReport, Value

FLAGS_COLUMN = "qualityFlags"
"""The column with the names of the rules that a report breaks, separated by spaces."""
DERIVED_COLUMN = "derivedFrom"
"""The column with the IRI of the report from which a record was derived."""
CARRIED_COLUMN = "carriedForward"
"""The column with the day of each capacity from an earlier day, as in `numBeds=2021-02-18`."""


def table_columns(kind: Kind[Report], is_used: Callable[[Field], bool]) -> tuple[str, ...]:
    """Return a kind's header: its standard columns, and the other fields in use."""
    standard = TABLES[kind].standard_fields or (kind.day.name, *kind.fields)
    others = [
        name for name, field in kind.fields.items() if name not in standard and is_used(field)
    ]
    return ("facilityId", "facilityName", *standard, *others)


STANDARD_COLUMNS = table_columns(DAILY, lambda field: False)
"""The columns of CDC's CSV."""


def report_row(
    hospital: Hospital,
    report: TabularReport,
    columns: Sequence[str],
    suppressed: str = "suppressed",
) -> list[str]:
    """Return a report's cells under these columns. A withheld value is written as `suppressed`."""
    values: dict[str, Value] = {
        "facilityId": hospital.identifiers[0].text,
        "facilityName": hospital.name or "",
        KINDS[report.kind].day.name: report.day,
        **report.values,
        **dict.fromkeys(report.suppressed, suppressed),
        FLAGS_COLUMN: " ".join(sorted(report.flags)),
        **origin_cells(report),
    }
    return [value_text(values[name]) if name in values else "" for name in columns]


def origin_cells(report: TabularReport) -> dict[str, str]:
    """Return the cells that mark a record as derived, and its capacities as carried forward."""
    cells = {DERIVED_COLUMN: report.derived_from} if report.derived_from else {}
    if report.times and (carried := report.carried):
        cells[CARRIED_COLUMN] = " ".join(f"{name}={day}" for name, day in carried.items())
    return cells


def carried_days(cell: str) -> dict[str, date]:
    """Return the days in a cell of `CARRIED_COLUMN`. Raises ValueError if it has anything else."""
    try:
        pairs = (item.split("=") for item in cell.split())
        return {DAILY.fields[name].name: date.fromisoformat(day) for name, day in pairs}
    except (KeyError, ValueError):
        raise ValueError("is not a list like numBeds=2021-02-18 numVent=2021-02-18") from None


def value_text(value: Value) -> str:
    """Return a value as the text of a cell. Dates and times are in ISO 8601."""
    if isinstance(value, datetime):
        return instant_text(value)
    if isinstance(value, date):
        return value.isoformat()
    return decimal_text(value) if isinstance(value, Decimal) else str(value)
