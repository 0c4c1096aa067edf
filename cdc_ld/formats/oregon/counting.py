"""The specification's arithmetic: beds in, a census out."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from cdc_ld.formats.oregon.local import LOCAL_FILE, Staffed
from cdc_ld.formats.oregon.words import BedType, Covid, word
from cdc_ld.kinds.census.levels import ED, INPATIENT, LEVELS
from cdc_ld.kinds.census.report import BedCensus, CareCount, Surge, groups_of, total
from cdc_ld.model.problems import quoted


class Bed(NamedTuple):
    """All that is kept of a row. In the last three, None is not known."""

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
class Known:
    """What an extract as a whole can tell. An empty ED has no patient to show that by."""

    covid: bool
    admit_orders: bool
    admit_dates: bool


class StaffingError(ValueError):
    """A unit's staffed capacity does not say which of its beds are meant."""


def count_beds(
    instant: datetime, beds: Counter[Bed], staffed: Mapping[str, Staffed], known: Known
) -> BedCensus:
    wards: dict[tuple[str, str], list[Bed]] = defaultdict(list)
    for bed in beds.elements():
        if bed.is_active:
            wards[bed.unit, bed.level].append(bed)
    limits = dict(_limits(wards, staffed))
    by_level: dict[str, list[CareCount]] = defaultdict(list)
    active_surge = 0
    for (unit, level), own in wards.items():
        count = _count(level, own, limits.get((unit, level)), known)
        by_level[level].append(count)
        # The beds that go unstaffed are the surge beds first.
        active_surge += max(0, sum(b.type == "surge" for b in own) - (count.beds - count.capacity))
    levels = tuple(total(level, by_level[level]) for level in LEVELS if level in by_level)
    surge = Surge(
        sum(n for bed, n in beds.items() if bed.type == "surge" and bed.is_occupied),
        active_surge,
        sum(n for bed, n in beds.items() if bed.type == "surge" and not bed.is_active),
    )
    return BedCensus(instant, levels, groups_of(levels), surge, _admissions(beds, known))


def _count(level: str, beds: list[Bed], limit: int | None, known: Known) -> CareCount:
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


def _limits(
    wards: Mapping[tuple[str, str], list[Bed]], staffed: Mapping[str, Staffed]
) -> Iterator[tuple[tuple[str, str], int]]:
    for name, limit in staffed.items():
        unit = word(name)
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


def _admissions(beds: Counter[Bed], known: Known) -> int | None:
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
