"""A report of EDXL-HAVE: what one hospital could take at one instant."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import ClassVar

from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.status.concepts import BED_TYPES, Concept

StatusValue = int | bool | Concept | str | tuple[str, ...] | Decimal
"""By the element's type. What does not fit its type is carried along, for the shapes to refuse."""

AVAILABLE, BASELINE = "availableCount", "baselineCount"


@dataclass(frozen=True, slots=True)
class SubCategory:
    name: str
    values: Mapping[str, StatusValue] = field(default_factory=dict)
    """By the names of BED_ELEMENTS."""


@dataclass(frozen=True, slots=True)
class BedCapacity:
    type: Concept | str | None
    """None holds the sub-categories that were given with no type."""
    values: Mapping[str, StatusValue] = field(default_factory=dict)
    """By the names of BED_ELEMENTS."""
    sub_categories: tuple[SubCategory, ...] = ()

    @property
    def code(self) -> str:
        return self.type.code if isinstance(self.type, Concept) else self.type or "untyped"


@dataclass(frozen=True, slots=True)
class Total:
    """A pair of CDC's counts, and the bed types that it adds up."""

    beds: str
    occupied: str
    main: Concept
    """The bulk of such beds. A report that does not list it is no account of them all."""
    types: tuple[Concept, ...]


def _types(*codes: str) -> tuple[Concept, ...]:
    return tuple(BED_TYPES[code] for code in codes)


PSYCHIATRIC = BED_TYPES["Psychiatric"]
PSYCHIATRIC_BY_AGE = _types("AdultPsychiatric", "PediatricPsychiatric")
# HAVE keeps burn beds out of other ICU counts.
_ICU = _types("AdultICU", "PediatricICU", "NeonatalICU")
_WARDS = _types("MedicalSurgical", "Burn", "Pediatrics", "NurseryBeds", "RehabLongTermCare")
TOTALS = (
    Total("numBeds", "numBedsOcc", _WARDS[0], (*_ICU, *_WARDS, PSYCHIATRIC, *PSYCHIATRIC_BY_AGE)),
    Total("numICUBeds", "numICUBedsOcc", _ICU[0], _ICU),
)


@dataclass(frozen=True, slots=True)
class StatusReport:
    kind: ClassVar[str] = "status"
    instant: datetime
    """In the zone that the source wrote. It always has one."""
    values: Mapping[str, StatusValue] = field(default_factory=dict)
    """By the names of ELEMENTS. What the source left out is absent."""
    beds: tuple[BedCapacity, ...] = ()
    """Each type once, in the source's order."""

    @property
    def day(self) -> date:
        return self.instant.date()

    @property
    def key(self) -> str:
        """The day, then the instant in UTC, which is the same however its zone was written."""
        utc = self.instant.astimezone(UTC)
        fraction = f"_{utc:%f}" if utc.microsecond else ""
        return f"{self.day}-{utc:%Y%m%dT%H%M%S}{fraction}Z"

    def counted_in(self, total: Total) -> list[BedCapacity]:
        """The listed types that belong to a total, with no bed in two of them."""
        listed = [beds for beds in self.beds if beds.type in total.types]
        if any(beds.type == PSYCHIATRIC for beds in listed):
            return [beds for beds in listed if beds.type not in PSYCHIATRIC_BY_AGE]
        return listed

    def daily_record(self) -> DailyRecord | None:
        """Each total for which every listed type has its count. Occupied is baseline less free."""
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
