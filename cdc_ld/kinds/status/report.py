"""A status report: one hospital's free beds and services at one instant, from EDXL-HAVE."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import ClassVar

from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.kind import Coverage
from cdc_ld.kinds.status.concepts import BED_TYPES, Concept

StatusValue = int | bool | Concept | str | tuple[str, ...] | Decimal
"""The value of one element. A value of the wrong type is kept, so that the shapes can refuse it."""

AVAILABLE, BASELINE = "availableCount", "baselineCount"


@dataclass(frozen=True, slots=True)
class SubCategory:
    """Some of the beds of one type, under the hospital's own name for them."""

    name: str
    values: Mapping[str, StatusValue] = field(default_factory=dict)
    """The values, by their names in BED_ELEMENTS."""


@dataclass(frozen=True, slots=True)
class BedCapacity:
    """The beds of one type in a status report."""

    type: Concept | str | None
    """The bed type. It is None for the entry that holds the sub-categories with no type."""
    values: Mapping[str, StatusValue] = field(default_factory=dict)
    """The values, by their names in BED_ELEMENTS."""
    sub_categories: tuple[SubCategory, ...] = ()

    @property
    def code(self) -> str:
        """Return the bed type's code in HAVE, or "untyped"."""
        return self.type.code if isinstance(self.type, Concept) else self.type or "untyped"


@dataclass(frozen=True, slots=True)
class BedTotal:
    """A pair of CDC's counts, and the bed types that are added up to give them."""

    beds: str
    occupied: str
    main: Concept
    """The type that has most of these beds. A report that does not list it gives no total."""
    types: tuple[Concept, ...]


def _types(*codes: str) -> tuple[Concept, ...]:
    return tuple(BED_TYPES[code] for code in codes)


PSYCHIATRIC = BED_TYPES["Psychiatric"]
PSYCHIATRIC_BY_AGE = _types("AdultPsychiatric", "PediatricPsychiatric")
# HAVE keeps burn beds out of other ICU counts.
_ICU = _types("AdultICU", "PediatricICU", "NeonatalICU")
_WARDS = _types("MedicalSurgical", "Burn", "Pediatrics", "NurseryBeds", "RehabLongTermCare")
TOTALS = (
    BedTotal(
        "numBeds", "numBedsOcc", _WARDS[0], (*_ICU, *_WARDS, PSYCHIATRIC, *PSYCHIATRIC_BY_AGE)
    ),
    BedTotal("numICUBeds", "numICUBedsOcc", _ICU[0], _ICU),
)


@dataclass(frozen=True, slots=True)
class StatusReport:
    """One hospital's emergency status, beds, services and resources at one instant."""

    kind: ClassVar[str] = "status"
    instant: datetime
    """The time of the report, in the zone that the source wrote. It always has a zone."""
    values: Mapping[str, StatusValue] = field(default_factory=dict)
    """The values, by their names in ELEMENTS. An element that the source left out is absent."""
    beds: tuple[BedCapacity, ...] = ()
    """Each type once, in the source's order."""

    @property
    def day(self) -> date:
        """Return the day of the report, in the source's zone."""
        return self.instant.date()

    @property
    def key(self) -> str:
        """Return the last segment of the report's IRI: the day, and then the instant in UTC.

        UTC makes the second part the same in whichever zone the source wrote it.
        """
        utc = self.instant.astimezone(UTC)
        fraction = f"_{utc:%f}" if utc.microsecond else ""
        return f"{self.day}-{utc:%Y%m%dT%H%M%S}{fraction}Z"

    def counted_in(self, total: BedTotal) -> list[BedCapacity]:
        """Return the report's bed types that belong to a total, so that no bed counts twice."""
        listed = [beds for beds in self.beds if beds.type in total.types]
        if any(beds.type == PSYCHIATRIC for beds in listed):
            return [beds for beds in listed if beds.type not in PSYCHIATRIC_BY_AGE]
        return listed

    def coverage(self) -> Coverage:
        """Return the inpatient beds that the report lists."""
        listed = self.counted_in(TOTALS[0])
        beds = {each.code: n for each in listed if isinstance(n := each.values.get(BASELINE), int)}
        empty = frozenset(code for code, count in beds.items() if not count)
        return Coverage(sum(beds.values()), frozenset(beds) - empty, empty)

    def daily_record(self) -> DailyRecord | None:
        """Return the daily record that the report implies, or None if it gives no total.

        A total needs a count for each of its types that the report lists. The occupied beds are the
        baseline minus the available.
        """
        values = {}
        for total in TOTALS:
            listed = self.counted_in(total)
            baseline, free = _counts(listed, BASELINE), _counts(listed, AVAILABLE)
            if baseline is None or all(beds.type != total.main for beds in listed):
                continue
            values[total.beds] = sum(baseline)
            if free is not None and all(map(int.__le__, free, baseline)):
                values[total.occupied] = sum(baseline) - sum(free)
        return DailyRecord(self.day, values) if values else None


def _counts(listed: Iterable[BedCapacity], name: str) -> list[int] | None:
    given = [beds.values.get(name) for beds in listed]
    counts = [count for count in given if isinstance(count, int)]
    return counts if len(counts) == len(given) else None
