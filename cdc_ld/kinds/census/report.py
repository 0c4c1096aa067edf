"""A bed census: one hospital's beds at one instant, counted by level of care."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar, NamedTuple

from cdc_ld.kinds.census.levels import (
    ED,
    ED_TOTAL,
    GROUPS,
    ICU,
    ICU_TYPES,
    INPATIENT,
    NICU,
)
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.kind import Coverage
from cdc_ld.model.numbers import ratio
from cdc_ld.model.reports import Value


class CovidCount(NamedTuple):
    """The COVID-19 patients in some beds."""

    confirmed: int
    suspected: int

    @property
    def patients(self) -> int:
        """Return the confirmed and the suspected together."""
        return self.confirmed + self.suspected

    def plus(self, other: "CovidCount") -> "CovidCount":
        """Return the sum of the two."""
        return CovidCount(self.confirmed + other.confirmed, self.suspected + other.suspected)

    def __sub__(self, other: "CovidCount") -> "CovidCount":
        return CovidCount(self.confirmed - other.confirmed, self.suspected - other.suspected)


@dataclass(frozen=True, slots=True)
class CareCount:
    """The beds of one level of care, or of a group of levels."""

    code: str
    census: int = 0
    """The patients, including those in hallway beds."""
    beds: int = 0
    """Active regular and surge beds."""
    capacity: int = 0
    """`beds`, minus those that are not staffed."""
    available: int = 0
    blocked: int = 0
    hallway: int = 0
    confirmed: int | None = None
    suspected: int | None = None
    """`confirmed` and `suspected` are None unless every patient's COVID-19 status is known."""
    admitted: int | None = None
    """In the ED: patients with an order to admit them."""
    peak: int | None = None
    """In the ED: the 95th percentile of its earlier censuses at this hour of the day."""
    history_days: int | None = None
    """The number of days from which `peak` was computed."""
    is_history_short: bool | None = None
    is_covid_withheld: bool = False

    @property
    def is_ed(self) -> bool:
        """Return whether these are beds of the emergency department (ED)."""
        return self.code in (*ED, ED_TOTAL)

    @property
    def occupancy(self) -> Decimal | None:
        """Return the census over the capacity, or in the ED over the peak census."""
        return ratio(self.census, self.peak if self.is_ed else self.capacity)

    @property
    def covid(self) -> int | None:
        """Return the number of patients with confirmed or suspected COVID-19, if it is known."""
        return _sum([self.confirmed, self.suspected])

    @property
    def by_status(self) -> CovidCount | None:
        """Return the confirmed and suspected patients, if they are known and not withheld."""
        if self.confirmed is None or self.suspected is None:
            return None
        return CovidCount(self.confirmed, self.suspected)

    @property
    def staffed(self) -> int:
        """Return the staffed beds. A bed with a patient is staffed, whatever the stated limit."""
        return max(self.capacity + self.hallway, self.census + self.available)

    @property
    def covid_occupancy(self) -> Decimal | None:
        """Return the COVID-19 patients over the capacity, or None in the ED."""
        return None if self.is_ed else ratio(self.covid, self.capacity)


_SUMMED = (
    *("census", "beds", "capacity", "available", "blocked", "hallway"),
    *("confirmed", "suspected", "admitted"),
)


def _sum(numbers: Sequence[int | None]) -> int | None:
    return None if None in numbers else sum(filter(None, numbers))


def total(code: str, counts: Sequence[CareCount]) -> CareCount:
    """Return the sum of the counts. A figure that any of them lacks is None in the sum."""
    sums = {name: _sum([getattr(count, name) for count in counts]) for name in _SUMMED}
    return CareCount(code, **sums)  # type: ignore[arg-type]


def groups_of(levels: Sequence[CareCount]) -> tuple[CareCount, ...]:
    """Return the total of each group that has at least one of these levels."""
    members = {code: [c for c in levels if c.code in own] for code, own in GROUPS.items()}
    return tuple(total(code, counts) for code, counts in members.items() if counts)


@dataclass(frozen=True, slots=True)
class Surge:
    """The surge beds of a census, and the patients in them."""

    census: int = 0
    active: int = 0
    """Active surge beds, minus those that are not staffed."""
    inactive: int = 0

    @property
    def occupancy(self) -> Decimal | None:
        """Return the patients over the active and inactive surge beds."""
        return ratio(self.census, self.active + self.inactive)


@dataclass(frozen=True, slots=True)
class BedCensus:
    """One hospital's beds and patients at one instant, by level of care and by group."""

    kind: ClassVar[str] = "census"
    instant: datetime
    """The time of the census, in the hospital's local time. It has no zone if that is unknown."""
    levels: tuple[CareCount, ...]
    groups: tuple[CareCount, ...]
    surge: Surge = Surge()
    admissions: int | None = None
    """COVID-19 inpatients who were admitted on the day before, and are still in a bed."""
    admission_weeks: tuple[int, int] | None = None
    """The sum of `admissions` over the last seven days, and over the seven before them."""
    inpatient_covid: CovidCount | None = None
    icu_covid: CovidCount | None = None
    """These two totals are kept for the daily record, because their parts may be withheld."""
    is_icu_covid_withheld: bool = False
    are_admissions_withheld: bool = False

    @property
    def day(self) -> date:
        """Return the day of the census, at the hospital."""
        return self.instant.date()

    @property
    def key(self) -> str:
        """Return the last segment of the census's IRI: its local time, to the second."""
        return f"{self.instant:%Y-%m-%dT%H%M%S}"

    @property
    def size(self) -> int:
        """Return the number of regular and surge beds. Closing a surge bed does not change it."""
        return sum(count.beds for count in self.levels) + self.surge.inactive

    @property
    def admissions_growth(self) -> Decimal | None:
        """Return the relative change in admissions from the prior seven days to the last seven.

        Both daily averages are over seven days, so comparing the sums gives the same result.
        """
        if self.admission_weeks is None:
            return None
        last, prior = self.admission_weeks
        return ratio(last - prior, prior)

    def count(self, code: str) -> CareCount | None:
        """Return the count of a level of care or a group, or None if it has no beds."""
        return next((each for each in (*self.groups, *self.levels) if each.code == code), None)

    def over(self, levels: Iterable[str]) -> CareCount:
        """Return the total over these levels of care."""
        wanted = set(levels)
        return total("", [count for count in self.levels if count.code in wanted])

    def with_covid_totals(self) -> "BedCensus":
        """Return the census with each COVID-19 total that it lacks, if its levels give that."""
        if not any(count.code in INPATIENT for count in self.levels):
            return self
        icu = None if self.is_icu_covid_withheld else self.icu_covid or self.over(ICU).by_status
        inpatients = self.inpatient_covid or self.over(INPATIENT).by_status
        return replace(self, inpatient_covid=inpatients, icu_covid=icu if inpatients else None)

    def coverage(self) -> Coverage:
        """Return the beds that the census counts."""
        levels = frozenset(count.code for count in self.levels if count.beds)
        parts = levels | {name for name, own in ICU_TYPES.items() if levels.intersection(own)}
        return Coverage(self.size, parts, may_be_cut=True)

    def without_history(self) -> "BedCensus":
        """Return the census without the figures that came from earlier censuses."""

        def bare(counts: Sequence[CareCount]) -> tuple[CareCount, ...]:
            return tuple(
                replace(count, peak=None, history_days=None, is_history_short=None)
                for count in counts
            )

        return replace(
            self, levels=bare(self.levels), groups=bare(self.groups), admission_weeks=None
        )

    def daily_record(self) -> DailyRecord | None:
        """Return the daily record that the census implies.

        CDC counts staffed ICU beds, but licensed inpatient beds whether they are staffed or not.
        A census with no inpatient level, such as an extract of the ED alone, gives None.
        """
        if not any(count.code in INPATIENT for count in self.levels):
            return None

        def staffed(levels: Sequence[str]) -> int:
            return sum(count.staffed for count in self.levels if count.code in levels)

        inpatient, icu, nicu = self.over(INPATIENT), self.over(ICU), self.over(NICU)
        values: dict[str, Value] = {
            "numTotBeds": sum(count.beds + count.hallway for count in self.levels),
            "numBeds": inpatient.beds + inpatient.hallway,
            "numBedsOcc": inpatient.census,
            "numICUBeds": staffed(ICU),
            "numICUBedsOcc": icu.census,
            "numNICUBeds": staffed(NICU),
            "numNICUBedsOcc": nicu.census,
            "observedAt": self.instant,
        }
        if covid := self.inpatient_covid:
            values |= {"numC19HospPats": covid.patients, "numConfC19HospPats": covid.confirmed}
        if covid := self.icu_covid:
            values |= {"numC19ICUPats": covid.patients, "numConfC19ICUPats": covid.confirmed}
        withheld = ("numC19ICUPats", "numConfC19ICUPats") if self.is_icu_covid_withheld else ()
        return DailyRecord(self.day, values, frozenset(withheld))
