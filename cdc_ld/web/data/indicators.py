"""The four headline indicators, which daily records and weekly summaries both have."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from cdc_ld.kinds.kind import Kind, Series
from cdc_ld.kinds.registry import TABLES
from cdc_ld.model.reports import Report

Number = int | Decimal


@dataclass(frozen=True, slots=True)
class Indicator:
    """A headline figure: a count of what is in use, and the count of its capacity if it has one."""

    name: str
    label: str
    used: str
    capacity: str | None = None
    """`used` and `capacity` are names of CDC's counts."""


BEDS = Indicator("beds", "Inpatient beds", "numBedsOcc", "numBeds")
ICU = Indicator("icu", "ICU beds", "numICUBedsOcc", "numICUBeds")
VENTILATORS = Indicator("ventilators", "Ventilators", "numVentUse", "numVent")
COVID = Indicator("covid", "COVID-19 inpatients", "numC19HospPats")
INDICATORS = (BEDS, ICU, VENTILATORS, COVID)
COUNTS = tuple(name for m in INDICATORS for name in (m.used, m.capacity) if name)


@dataclass(frozen=True, eq=False, kw_only=True)
class ReportSeries(Series):
    """A kind's Series, together with the kind."""

    kind: Kind[Report]


ALL_SERIES = tuple(
    ReportSeries(kind=kind, **vars(table.series)) for kind, table in TABLES.items() if table.series
)


@dataclass(frozen=True, slots=True)
class IndicatorValues:
    """The headline counts of one report."""

    series: ReportSeries
    hospital: str
    day: date
    counts: Mapping[str, Any]
    suppressed: frozenset[str] = frozenset()

    @property
    def iri(self) -> str:
        """Return the IRI of the report."""
        return self.series.kind.iri(self.hospital, self.day.isoformat())

    def share(self, indicator: Indicator) -> float | None:
        """Return the share of an indicator's capacity that is in use, or None if it is unknown."""
        return share(self.counts.get(indicator.used), self.counts.get(indicator.capacity or ""))


def share(used: Any, capacity: Any) -> float | None:
    """Return `used / capacity`, or None unless both are numbers and the capacity is positive."""
    if isinstance(used, Number) and isinstance(capacity, Number) and capacity > 0:
        return float(used) / float(capacity)
    return None
