"""The four headline measures, which daily records and weekly summaries both have."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from cdc_ld.model.fields import DAILY_FIELDS, WEEKLY_MEANS, Field
from cdc_ld.rdf.kinds import DAILY, WEEKLY, Kind

Number = int | Decimal


@dataclass(frozen=True, slots=True)
class Measure:
    name: str
    label: str
    used: str
    capacity: str | None = None
    """`used` and `capacity` are names of CDC's counts."""


BEDS = Measure("beds", "Inpatient beds", "numBedsOcc", "numBeds")
ICU = Measure("icu", "ICU beds", "numICUBedsOcc", "numICUBeds")
VENTILATORS = Measure("ventilators", "Ventilators", "numVentUse", "numVent")
COVID = Measure("covid", "COVID-19 inpatients", "numC19HospPats")
MEASURES = (BEDS, ICU, VENTILATORS, COVID)
COUNTS = tuple(name for m in MEASURES for name in (m.used, m.capacity) if name)


@dataclass(frozen=True, slots=True, eq=False)
class Series:
    """A kind of report that gives the measures at regular steps."""

    kind: Kind
    fields: Mapping[str, Field]
    """By the name of CDC's count."""
    step: int
    """Days from one report to the next."""


DAYS = Series(DAILY, DAILY_FIELDS, 1)
WEEKS = Series(WEEKLY, WEEKLY_MEANS, 7)
ALL_SERIES = (DAYS, WEEKS)


@dataclass(frozen=True, slots=True)
class Reading:
    """The headline counts of one report."""

    series: Series
    hospital: str
    day: date
    counts: Mapping[str, Any]
    suppressed: frozenset[str] = frozenset()

    @property
    def iri(self) -> str:
        return self.series.kind.iri(self.hospital, self.day.isoformat())

    def share(self, measure: Measure) -> float | None:
        return share(self.counts.get(measure.used), self.counts.get(measure.capacity or ""))


def share(used: Any, capacity: Any) -> float | None:
    if isinstance(used, Number) and isinstance(capacity, Number) and capacity > 0:
        return float(used) / float(capacity)
    return None
