"""Converts a bed census or a daily record to a status report, for a hospital that has none."""

from collections.abc import Iterator
from datetime import datetime, time

from cdc_ld.kinds.census.levels import ED, ICU_TYPES
from cdc_ld.kinds.census.report import BedCensus, CareCount
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.status.concepts import BED_TYPES
from cdc_ld.kinds.status.report import (
    AVAILABLE,
    BASELINE,
    BedCapacity,
    StatusReport,
    StatusValue,
    SubCategory,
)

_LEVELS = {
    **ICU_TYPES,
    "EmergencyDepartment": ED,
    "NurseryBeds": ("Nursery",),
    "MedicalSurgical": ("Adult Telemetry", "Adult Med Surg"),
    "RehabLongTermCare": ("Rehab",),
    "Pediatrics": ("Peds Telemetry", "Peds Med Surg"),
    "AdultPsychiatric": ("Adult Psych",),
    "PediatricPsychiatric": ("Peds Psych",),
}
"""The levels of care in each bed type. Step-down, observation and obstetric beds have no type."""
_TYPED = {level for levels in _LEVELS.values() for level in levels}


def census_as_status(census: BedCensus) -> StatusReport:
    """Return a status report with a census's available and baseline beds.

    A level of care that has no HAVE bed type becomes a sub-category with no type.
    """

    def counts(count: CareCount) -> dict[str, StatusValue]:
        return {AVAILABLE: count.available, BASELINE: count.capacity}

    beds = [
        BedCapacity(BED_TYPES[code], counts(census.over(levels)))
        for code, levels in _LEVELS.items()
        if any(count.code in levels for count in census.levels)
    ]
    beds += [_untyped(c.code, counts(c)) for c in census.levels if c.code not in _TYPED]
    note = "Counted from a bed census. No status report is published for this hospital."
    return StatusReport(census.instant, {"organizationComment": (note,)}, tuple(beds))


def record_as_status(record: DailyRecord) -> StatusReport:
    """Return a status report with a daily record's inpatient and ICU beds.

    CDC's totals span several of HAVE's bed types, so they are written with no type. Only ICU beds
    get an available count: HAVE's available beds are staffed, and so are CDC's ICU beds, but CDC's
    inpatient beds need not be.
    """
    beds = []
    for name, field, is_staffed in (
        ("All inpatient beds, ICU included", "numBeds", False),
        ("All ICU beds, for any age", "numICUBeds", True),
    ):
        total, occupied = record.values.get(field), record.values.get(f"{field}Occ")
        values: dict[str, StatusValue] = {}
        if isinstance(total, int):
            values[BASELINE] = total
            if is_staffed and isinstance(occupied, int):
                values[AVAILABLE] = max(0, total - occupied)
        if comment := " ".join(_bed_comments(record, field)):
            values["bedComment"] = (comment,)
        if values:
            beds.append(_untyped(name, values))
    note = f"From the daily record for {record.day}. This is not live status."
    instant = record.values.get("observedAt")
    if not isinstance(instant, datetime):
        instant = datetime.combine(record.day, time())
        note += " Its time of day is not known."
    if record.derived_from:
        note += f" The record is derived from {record.derived_from}."
    if record.flags:
        note += f" The record has quality flags: {', '.join(sorted(record.flags))}."
    return StatusReport(instant, {"organizationComment": (note,)}, tuple(beds))


def _bed_comments(record: DailyRecord, field: str) -> Iterator[str]:
    """Yield what HAVE has no element for: the occupied beds, and the marks on the counts."""
    total, occupied = record.values.get(field), record.values.get(f"{field}Occ")
    if isinstance(occupied, int):
        yield f"{occupied} occupied."
        if isinstance(total, int) and occupied > total:
            yield f"That is {occupied - total} more than the baseline count."
    if day := record.carried.get(field):
        yield f"The baseline count is carried forward from {day}."
    if field in record.suppressed:
        yield "The number of beds is suppressed."
    if f"{field}Occ" in record.suppressed:
        yield "The number occupied is suppressed."


def _untyped(name: str, values: dict[str, StatusValue]) -> BedCapacity:
    return BedCapacity(None, sub_categories=(SubCategory(name, values),))
