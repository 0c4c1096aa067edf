"""Converts a bed census or a daily record to a status report, for a hospital that sent none."""

from datetime import datetime, time

from cdc_ld.kinds.census.levels import ADULT_ICU, ED, GROUPS, NICU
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
    "AdultICU": GROUPS[ADULT_ICU],
    "PediatricICU": ("Peds ICU",),
    "NeonatalICU": NICU,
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
    note = "Counted from a bed census. The hospital sent no status report."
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
        if isinstance(occupied, int):
            values["bedComment"] = (f"{occupied} occupied.",)
            if is_staffed and isinstance(total, int):
                values[AVAILABLE] = max(0, total - occupied)
        if values:
            beds.append(_untyped(name, values))
    note = f"From the daily record for {record.day}. This is not live status."
    instant = record.values.get("observedAt")
    if not isinstance(instant, datetime):
        instant = datetime.combine(record.day, time())
        note += " Its time of day is not known."
    return StatusReport(instant, {"organizationComment": (note,)}, tuple(beds))


def _untyped(name: str, values: dict[str, StatusValue]) -> BedCapacity:
    return BedCapacity(None, sub_categories=(SubCategory(name, values),))
