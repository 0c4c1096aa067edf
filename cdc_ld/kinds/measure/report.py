"""A report of SANER's computable measure: groups of counts, and their breakdowns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import ClassVar

from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.measure import codes
from cdc_ld.model.dates import shifted
from cdc_ld.model.reports import Report, Value


@dataclass(frozen=True, slots=True)
class Population:
    """One count in a group or a stratum."""

    code: str
    """What is counted, in SANER's spelling, such as numVentUse. It is not the role."""
    count: Value | None
    """None where the source marks the count as absent."""
    is_suppressed: bool = False
    """Whether the count is absent because it was withheld. Only daily records store this."""


@dataclass(frozen=True, slots=True)
class Stratum:
    """One class in a breakdown, such as an age band, with its counts."""

    value: str
    """Its code, such as `female` or `P20Y--P30Y`."""
    populations: tuple[Population, ...]
    score: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Stratifier:
    """One breakdown of a group's counts, such as by age."""

    code: str
    strata: tuple[Stratum, ...] = ()
    withheld: bool = False
    """Whether its strata were left out, because they could point to a few people."""

    @property
    def is_demographic(self) -> bool:
        """Return whether the strata may describe people. An unknown stratifier is assumed to."""
        return self.code not in (codes.BY_PLACE_AND_VENTILATOR, codes.BY_TYPE_OF_LOCATION)


@dataclass(frozen=True, slots=True)
class Group:
    """A report's counts on one subject, such as beds, with their breakdowns and score."""

    code: str
    populations: tuple[Population, ...]
    stratifiers: tuple[Stratifier, ...] = ()
    score: Decimal | None = None


@dataclass(frozen=True, slots=True)
class MeasureReport:
    """One hospital's counts under a SANER measure, for one period."""

    kind: ClassVar[str] = "measure"
    start: datetime
    end: datetime
    """The first instant after the period: one day runs from a midnight to the next.

    Both times are in the hospital's own zone, or have no zone if the source gave only dates.
    """
    groups: tuple[Group, ...]
    measure: str = codes.COMPUTABLE
    extensions: Mapping[str, Value] = field(default_factory=dict, hash=False)
    """The values that SANER's groups have no place for, by the names in `codes.EXTENSIONS`."""

    @property
    def day(self) -> date:
        """Return the day on which the period starts."""
        return self.start.date()

    @property
    def instant(self) -> datetime:
        """Return the end of the period, which decides which report is the latest."""
        return self.end

    @property
    def is_one_day(self) -> bool:
        """Return whether the period runs from a midnight to the next, by the hospital's clock."""
        start, end = self.start.replace(tzinfo=None), self.end.replace(tzinfo=None)
        return start.time() == time() and end - start == timedelta(days=1)

    @property
    def key(self) -> str:
        """Return the last segment of the report's IRI, such as `2020-09-09-computable`."""
        if self.is_one_day:
            return f"{self.day}-computable"
        return f"{self.start:%Y-%m-%dT%H%M%S}--{self.end:%Y-%m-%dT%H%M%S}-computable"

    @property
    def end_of_day(self) -> dict[str, Value]:
        """Return CDC's COVID-19 counts at the end of the day, by their names in a daily record."""
        own = self.extensions
        return {name: own[term] for name, term in codes.END_OF_DAY.items() if term in own}

    @property
    def carried(self) -> dict[str, date]:
        """Return the day on which each capacity that was carried forward was stated, by name."""
        days = ((name, self.extensions.get(term)) for name, term in codes.STATED_ON.items())
        return {name: day for name, day in days if isinstance(day, date)}

    def other_days(self) -> list[tuple[str, date, int]]:
        """Return the day of each capacity that was carried forward, with its extension's name."""
        return [(codes.STATED_ON[name], day, 1) for name, day in self.carried.items()]

    def count(self, group: str, population: str, stratum: str | None = None) -> int | None:
        """Return a population's count in a group, or None if the report does not give it.

        With `stratum`, return its count in that stratum. Demographic strata are not searched.
        """
        for each in self.groups:
            if each.code != group:
                continue
            by_place = (s for by in each.stratifiers if not by.is_demographic for s in by.strata)
            holders = [each] if stratum is None else [s for s in by_place if s.value == stratum]
            for found in (p for holder in holders for p in holder.populations):
                if found.code == population and isinstance(found.count, int):
                    return found.count
        return None

    def daily_record(self) -> DailyRecord | None:
        """Return a daily record with those of CDC's counts that follow from this report.

        Return None if there are none, or if the period is not one day.
        """
        inpatient = (codes.ICU, codes.NON_ICU)
        values = {
            "numTotBeds": self.count(codes.BEDS, codes.BEDS_TOTAL),
            "numBeds": self._sum(codes.BEDS, codes.BEDS_TOTAL, *inpatient),
            "numBedsOcc": self._sum(codes.BEDS, codes.BEDS_OCCUPIED, *inpatient),
            "numICUBeds": self.count(codes.BEDS, codes.BEDS_TOTAL, codes.ICU),
            "numICUBedsOcc": self.count(codes.BEDS, codes.BEDS_OCCUPIED, codes.ICU),
            "numVent": self.count(codes.VENTILATORS, codes.VENTILATORS_TOTAL),
            "numVentUse": self.count(codes.VENTILATORS, codes.VENTILATORS_IN_USE),
            **(self.end_of_day or self._covid_inpatients()),
            "numC19Died": self.count(codes.DEATHS, codes.DEATHS_IN_PERIOD),
        }
        known = {name: count for name, count in values.items() if count is not None}
        times = {n: datetime.combine(day, time()) for n, day in self.carried.items() if n in known}
        return DailyRecord(self.day, known, times=times) if known and self.is_one_day else None

    def _covid_inpatients(self) -> dict[str, int | None]:
        """Return CDC's COVID-19 counts as far as SANER's own groups give them.

        They give no overflow counts: SANER's overflow strata have every patient who is not an
        inpatient, and CDC counts only those who await a bed.
        """
        patients = (codes.ENCOUNTERS, codes.COVID_PATIENTS)
        total = self._sum(*patients, codes.INPATIENT_VENTILATED, codes.INPATIENT_NOT_VENTILATED)
        if total is None:
            total = self.count(codes.ONSET, codes.COVID_INPATIENTS)
        return {
            "numC19HospPats": total,
            "numC19MechVentPats": self.count(*patients, codes.INPATIENT_VENTILATED),
            "numC19HOPats": self.count(codes.ONSET, codes.ONSET_PATIENTS),
        }

    def _sum(self, group: str, population: str, *strata: str) -> int | None:
        parts = [self.count(group, population, stratum) for stratum in strata]
        return None if None in parts else sum(filter(None, parts))


def as_measure_report(report: Report) -> MeasureReport:
    """Return a measure report as it is, or a daily record as a report of CDC's measure.

    The latter has all 13 of CDC's counts, even those that the record leaves blank.
    """
    if isinstance(report, MeasureReport):
        return report
    assert isinstance(report, DailyRecord)
    given = codes.CDC_POPULATIONS | report.values.keys() | report.suppressed
    counts = {n: Population(n, report.values.get(n), n in report.suppressed) for n in given}
    groups = (
        Group(code, tuple(counts[name] for name in group.roles if name in counts))
        for code, group in codes.MEASURES[codes.CDC_MEASURE].items()
    )
    start = datetime.combine(report.day, time())
    return MeasureReport(start, shifted(start, timedelta(days=1)), tuple(groups), codes.CDC_MEASURE)
