"""Daily records as rows of CDC's CSV, with the hospital in the first three columns."""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from decimal import Decimal

from cdc_ld.model.dates import instant_text
from cdc_ld.model.fields import CDC_COUNTS, DAILY_FIELDS
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.numbers import decimal_text
from cdc_ld.model.reports import DailyRecord, Value, WeeklySummary

STANDARD_COLUMNS = (
    *("facilityId", "facilityName", "facilityCounty", "collectionDate"),
    *(field.name for field in CDC_COUNTS),
)


def daily_columns(used: Collection[str]) -> tuple[str, ...]:
    """CDC's columns, and those of the further fields that are `used`."""
    further = [name for name in DAILY_FIELDS if name in used and name not in STANDARD_COLUMNS]
    return (*STANDARD_COLUMNS, *further)


def report_row(
    hospital: Hospital,
    report: DailyRecord | WeeklySummary,
    columns: Sequence[str],
    suppressed: str = "suppressed",
) -> list[str]:
    values: dict[str, Value] = {
        "facilityId": hospital.identifiers[0].text,
        "facilityName": hospital.name or "",
        "collectionDate": report.day,
        "weekStart": report.day,
        **report.values,
    }
    if isinstance(report, WeeklySummary):
        values |= dict.fromkeys(report.suppressed, suppressed)
    return [value_text(values[name]) if name in values else "" for name in columns]


def value_text(value: Value) -> str:
    if isinstance(value, datetime):
        return instant_text(value)
    if isinstance(value, date):
        return value.isoformat()
    return decimal_text(value) if isinstance(value, Decimal) else str(value)
