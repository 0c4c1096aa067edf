"""Restates a hospital's generated daily counts as each of the other kinds of report."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from cdc_ld.kinds.census.report import BedCensus, CareCount, groups_of
from cdc_ld.kinds.measure import codes
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population, Stratifier, Stratum
from cdc_ld.kinds.status import concepts
from cdc_ld.kinds.status.report import AVAILABLE, BedCapacity, StatusReport, StatusValue
from cdc_ld.kinds.weekly.report import WeeklySummary
from cdc_ld.kinds.weekly.terms import WEEKLY_MEANS
from cdc_ld.sample.counts import Counts


def _wards_and_icu(counts: Counts) -> tuple[tuple[int, int], tuple[int, int]]:
    """Return the beds and the occupied beds of the general wards, and then those of the ICU."""
    icu_beds = counts["numICUBeds"]
    icu_occupied = min(icu_beds, counts["numICUBedsOcc"])
    beds = counts["numBeds"] - icu_beds
    return (beds, min(beds, counts["numBedsOcc"] - icu_occupied)), (icu_beds, icu_occupied)


def weekly_summary(first_day: date, days: Sequence[Counts]) -> WeeklySummary:
    """Return the means of the counts of a week's reported days."""
    means = {
        field.name: round(Decimal(sum(counts[name] for counts in days)) / len(days), 1)
        for name, field in WEEKLY_MEANS.items()
    }
    return WeeklySummary(first_day, means)


def measure_report(day: date, counts: Counts) -> MeasureReport:
    """Return a day's beds, ventilators and COVID-19 patients as SANER's computable measure."""

    def in_use(group: str, total: int, used: int) -> tuple[Population, ...]:
        names = codes.MEASURES[codes.COMPUTABLE][group].roles  # the total, in use, and free
        return tuple(map(Population, names, (total, used, total - used)))

    wards, icu = _wards_and_icu(counts)
    by_location = (
        Stratum(codes.ICU, in_use(codes.BEDS, *icu)),
        Stratum(codes.NON_ICU, in_use(codes.BEDS, *wards)),
        Stratum(codes.OTHER, in_use(codes.BEDS, counts["numTotBeds"] - counts["numBeds"], 0)),
    )
    beds = in_use(codes.BEDS, counts["numTotBeds"], wards[1] + icu[1])
    ventilators = in_use(codes.VENTILATORS, counts["numVent"], counts["numVentUse"])
    groups = (
        Group(codes.ENCOUNTERS, (Population(codes.COVID_PATIENTS, counts["numC19HospPats"]),)),
        Group(codes.VENTILATORS, ventilators),
        Group(codes.BEDS, beds, (Stratifier(codes.BY_TYPE_OF_LOCATION, by_location),)),
    )
    start = datetime.combine(day, time())
    return MeasureReport(start, start + timedelta(days=1), groups)


def status_report(instant: datetime, counts: Counts) -> StatusReport:
    """Return a status with free beds. It gives no baselines, so no daily record is derived."""
    ward_free, icu_free = (beds - occupied for beds, occupied in _wards_and_icu(counts))
    traffic = "Closed" if icu_free == 0 else "Advisory" if icu_free == 1 else "Normal"
    values: dict[str, StatusValue] = {
        "emsTraffic": concepts.TRAFFIC[traffic],
        "facilityStatus": concepts.FACILITY["Normal"],
        "emergencyCoverage": True,
        "cardiologyCoverage": counts["numBeds"] > 120,
        "burnCoverage": counts["numBeds"] > 350,
    }
    if traffic != "Normal":
        values["emsTrafficReason"] = "The ICU is full." if icu_free == 0 else "One ICU bed is left."
    beds = (
        BedCapacity(concepts.BED_TYPES["AdultICU"], {AVAILABLE: icu_free}),
        BedCapacity(concepts.BED_TYPES["MedicalSurgical"], {AVAILABLE: ward_free}),
    )
    return StatusReport(instant, values, beds)


def bed_census(instant: datetime, counts: Counts) -> BedCensus:
    """Return a census with two levels of care: the ICU and the general wards."""
    wards, icu = _wards_and_icu(counts)
    levels = tuple(
        CareCount(level, census=occupied, beds=beds, capacity=beds, available=beds - occupied)
        for level, (beds, occupied) in (("Adult ICU 1", icu), ("Adult Med Surg", wards))
    )
    return BedCensus(instant, levels, groups_of(levels))
