"""A bed census: one hospital's beds at one instant, counted by level of care."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar

from cdc_ld.kinds.census.levels import ED, ED_TOTAL, GROUPS, ICU, INPATIENT, NICU
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.model.numbers import ratio
from cdc_ld.model.reports import Value


@dataclass(frozen=True, slots=True)
class CareCount:
    """The beds of one level of care, or of a group of levels."""

    code: str
    census: int = 0
    """Patients, with those in hallway beds."""
    beds: int = 0
    """Active regular and surge beds."""
    capacity: int = 0
    """`beds`, less those that are not staffed."""
    available: int = 0
    blocked: int = 0
    hallway: int = 0
    confirmed: int | None = None
    suspected: int | None = None
    """Both are None unless the COVID status of each patient is known."""
    admitted: int | None = None
    """In the ED: patients with an order to admit them."""
    peak: int | None = None
    """In the ED: the 95th percentile of its earlier censuses at this hour of the day."""
    history_days: int | None = None
    """How many days `peak` rests on."""
    is_history_short: bool | None = None

    @property
    def is_ed(self) -> bool:
        return self.code in (*ED, ED_TOTAL)

    @property
    def occupancy(self) -> Decimal | None:
        return ratio(self.census, self.peak if self.is_ed else self.capacity)

    @property
    def covid(self) -> int | None:
        return _sum([self.confirmed, self.suspected])

    @property
    def covid_occupancy(self) -> Decimal | None:
        return None if self.is_ed else ratio(self.covid, self.capacity)


_SUMMED = (
    *("census", "beds", "capacity", "available", "blocked", "hallway"),
    *("confirmed", "suspected", "admitted"),
)


def _sum(numbers: Sequence[int | None]) -> int | None:
    return None if None in numbers else sum(filter(None, numbers))


def total(code: str, counts: Sequence[CareCount]) -> CareCount:
    """A figure that one of them lacks is lacking in the total."""
    sums = {name: _sum([getattr(count, name) for count in counts]) for name in _SUMMED}
    return CareCount(code, **sums)  # type: ignore[arg-type]


def groups_of(levels: Sequence[CareCount]) -> tuple[CareCount, ...]:
    members = {code: [c for c in levels if c.code in own] for code, own in GROUPS.items()}
    return tuple(total(code, counts) for code, counts in members.items() if counts)


@dataclass(frozen=True, slots=True)
class Surge:
    census: int = 0
    active: int = 0
    """Active surge beds, less those that are not staffed."""
    inactive: int = 0

    @property
    def occupancy(self) -> Decimal | None:
        return ratio(self.census, self.active + self.inactive)


@dataclass(frozen=True, slots=True)
class BedCensus:
    kind: ClassVar[str] = "census"
    instant: datetime
    """By the hospital's own clock. It has no zone if that is not known."""
    levels: tuple[CareCount, ...]
    groups: tuple[CareCount, ...]
    surge: Surge = Surge()
    admissions: int | None = None
    """COVID-19 inpatients who were admitted on the day before, and are still in a bed."""
    admission_weeks: tuple[int, int] | None = None
    """The sum of `admissions` over the last seven days, and over the seven before them."""

    @property
    def day(self) -> date:
        return self.instant.date()

    @property
    def key(self) -> str:
        return f"{self.instant:%Y-%m-%dT%H%M%S}"

    @property
    def size(self) -> int:
        """Its regular and surge beds. Closing a surge bed does not change it."""
        return sum(count.beds for count in self.levels) + self.surge.inactive

    @property
    def admissions_growth(self) -> Decimal | None:
        """Both daily averages are over seven days, so the sevens cancel."""
        if self.admission_weeks is None:
            return None
        last, prior = self.admission_weeks
        return ratio(last - prior, prior)

    def count(self, code: str) -> CareCount | None:
        """A level of care or a group, if the hospital has any bed of it."""
        return next((each for each in (*self.groups, *self.levels) if each.code == code), None)

    def over(self, levels: Iterable[str]) -> CareCount:
        wanted = set(levels)
        return total("", [count for count in self.levels if count.code in wanted])

    def without_history(self) -> "BedCensus":
        """What the extract itself says."""

        def bare(counts: Sequence[CareCount]) -> tuple[CareCount, ...]:
            return tuple(total(count.code, [count]) for count in counts)

        return replace(
            self, levels=bare(self.levels), groups=bare(self.groups), admission_weeks=None
        )

    def daily_record(self) -> DailyRecord | None:
        """None if there is no inpatient level, as in an extract of the ED alone."""
        if not any(count.code in INPATIENT for count in self.levels):
            return None
        inpatient, icu, nicu = self.over(INPATIENT), self.over(ICU), self.over(NICU)
        values: dict[str, Value | None] = {
            "numTotBeds": sum(count.beds + count.hallway for count in self.levels),
            "numBeds": inpatient.beds + inpatient.hallway,
            "numBedsOcc": inpatient.census,
            "numICUBeds": icu.beds + icu.hallway,
            "numICUBedsOcc": icu.census,
            "numNICUBeds": nicu.beds + nicu.hallway,
            "numNICUBedsOcc": nicu.census,
            "observedAt": self.instant,
        }
        if inpatient.covid is not None:
            values |= {
                "numC19HospPats": inpatient.covid,
                "numConfC19HospPats": inpatient.confirmed,
                "numC19ICUPats": icu.covid,
                "numConfC19ICUPats": icu.confirmed,
            }
        return DailyRecord(self.day, {n: v for n, v in values.items() if v is not None})
