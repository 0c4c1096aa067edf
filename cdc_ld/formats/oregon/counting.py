"""Computes a bed census from individual beds, by the rules of Oregon's specification."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from cdc_ld.formats.oregon.local import LOCAL_FILE, Staffed
from cdc_ld.formats.oregon.words import BedType, Covid, word_key
from cdc_ld.kinds.census.levels import ED, INPATIENT, LEVELS
from cdc_ld.kinds.census.report import BedCensus, CareCount, Surge, groups_of, total
from cdc_ld.model.problems import quoted


class Bed(NamedTuple):
    """One bed, with the only facts that are kept from its row.

    In the last three fields, None means unknown.
    """

    unit: str
    level: str
    type: BedType
    is_active: bool
    is_occupied: bool = False
    is_blocked: bool = False
    covid: Covid | None = "negative"
    has_admit_order: bool | None = False
    is_new_admission: bool | None = False


@dataclass(frozen=True, slots=True)
class KnownFacts:
    """Which optional facts an extract reports.

    The beds alone cannot show this: an empty ED, for example, has no patient with an admit order.
    """

    covid: bool
    admit_orders: bool
    admit_dates: bool


class StaffingError(ValueError):
    """An error for a unit with several levels of care but only one number of staffed beds."""


def count_beds(
    instant: datetime, beds: Counter[Bed], staffed: Mapping[str, Staffed], known: KnownFacts
) -> BedCensus:
    """Return the census of one hospital's beds at one time.

    `staffed` has the site's staffed capacity for each unit, which limits the unit's capacity.
    """
    wards: dict[tuple[str, str], list[Bed]] = defaultdict(list)
    for bed in beds.elements():
        if bed.is_active:
            wards[bed.unit, bed.level].append(bed)
    limits = dict(_staffing_limits(wards, staffed))
    by_level: dict[str, list[CareCount]] = defaultdict(list)
    active_surge = 0
    for (unit, level), own in wards.items():
        count = _count(level, own, limits.get((unit, level)), known)
        by_level[level].append(count)
        # If a unit has unstaffed beds, its surge beds are the first to count as unstaffed.
        active_surge += max(0, sum(b.type == "surge" for b in own) - (count.beds - count.capacity))
    levels = tuple(total(level, by_level[level]) for level in LEVELS if level in by_level)
    surge = Surge(
        sum(n for bed, n in beds.items() if bed.type == "surge" and bed.is_occupied),
        active_surge,
        sum(n for bed, n in beds.items() if bed.type == "surge" and not bed.is_active),
    )
    return BedCensus(instant, levels, groups_of(levels), surge, _admissions(beds, known))


def _count(level: str, beds: list[Bed], limit: int | None, known: KnownFacts) -> CareCount:
    """Return the counts for the active beds of one unit and level. `limit` is its staffed beds."""
    fixed = [bed for bed in beds if bed.type != "hallway"]
    patients = [bed for bed in beds if bed.is_occupied]
    occupied, blocked = sum(b.is_occupied for b in fixed), sum(b.is_blocked for b in fixed)
    capacity = len(fixed) if limit is None else min(limit, len(fixed))
    count = CareCount(
        level,
        census=len(patients),
        beds=len(fixed),
        capacity=capacity,
        available=max(0, capacity - occupied - blocked),
        blocked=blocked,
        hallway=len(patients) - occupied,
    )
    statuses = Counter(bed.covid for bed in patients)
    if known.covid and not statuses[None]:
        count = replace(count, confirmed=statuses["confirmed"], suspected=statuses["suspected"])
    orders = Counter(bed.has_admit_order for bed in patients)
    if level in ED and known.admit_orders and not orders[None]:
        count = replace(count, admitted=orders[True])
    return count


def _staffing_limits(
    wards: Mapping[tuple[str, str], list[Bed]], staffed: Mapping[str, Staffed]
) -> Iterator[tuple[tuple[str, str], int]]:
    """Yield each (unit, level) that has a staffed capacity, with that capacity."""
    for name, limit in staffed.items():
        unit = word_key(name)
        if not isinstance(limit, int):
            yield from (((unit, level), number) for level, number in limit.items())
            continue
        sizes = Counter(
            level
            for (its_unit, level), beds in wards.items()
            if its_unit == unit
            for bed in beds
            if bed.type != "hallway"
        )
        if len(sizes) > 1 and 0 < limit < sizes.total():
            raise StaffingError(
                f"the unit {quoted(name)} has beds of {' and '.join(sizes)}, so one staffed "
                f"capacity does not say which are staffed. Give one for each level in {LOCAL_FILE}."
            )
        yield from (((unit, level), limit) for level in sizes)


def _admissions(beds: Counter[Bed], known: KnownFacts) -> int | None:
    """Return the number of COVID-19 inpatients admitted the day before, or None if unknown."""
    inpatients = [(bed, n) for bed, n in beds.items() if bed.level in INPATIENT]
    maybe = [
        (bed, n)
        for bed, n in inpatients
        if bed.covid != "negative" and bed.is_new_admission is not False
    ]
    is_unsure = any(bed.covid is None or bed.is_new_admission is None for bed, _ in maybe)
    if is_unsure or not (inpatients and known.covid and known.admit_dates):
        return None
    return sum(n for _, n in maybe)
