"""The four headline indicators, which daily records and weekly summaries both have."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from cdc_ld.kinds.kind import Kind, Series
from cdc_ld.kinds.registry import TABLES
from cdc_ld.model.reports import Report
from cdc_ld.validation.rules import Rule

Number = int | Decimal


@dataclass(frozen=True, slots=True)
class Indicator:
    """A headline figure: a count of what is in use, and the count of its capacity if it has one."""

    name: str
    label: str
    used: str
    capacity: str | None = None
    """`used` and `capacity` are names of CDC's counts."""

    def is_in(self, rule: Rule) -> bool:
        """Return whether a rule is about one of the indicator's counts."""
        return any(f.name in (self.used, self.capacity) for f in (rule.field, rule.other) if f)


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
    broken: tuple[Rule, ...] = ()
    """The rules that the report's quality flags name."""
    derived_from: str | None = None
    carried: Mapping[str, date] = field(default_factory=dict)
    """The day of each capacity that is carried forward from an earlier day."""

    @property
    def iri(self) -> str:
        """Return the IRI of the report."""
        return self.series.kind.iri(self.hospital, self.day.isoformat())

    def share(self, indicator: Indicator) -> float | None:
        """Return the share of an indicator's capacity that is in use, or None if it is unknown."""
        return share(*self._pair(indicator))

    def fullness(self, indicator: Indicator) -> float | None:
        """Return `share`, or infinity if there are patients and the capacity is 0."""
        return fullness(*self._pair(indicator))

    def excess(self, indicator: Indicator) -> Number:
        """Return how many more are in use than the capacity, or 0."""
        return excess(*self._pair(indicator))

    def flags(self, indicator: Indicator | None = None) -> list[str]:
        """Return the names of the report's flags; with an indicator, only those that concern it."""
        return [rule.name for rule in self.broken if indicator is None or indicator.is_in(rule)]

    def _pair(self, indicator: Indicator) -> tuple[Any, Any]:
        return self.counts.get(indicator.used), self.counts.get(indicator.capacity or "")


def share(used: Any, capacity: Any) -> float | None:
    """Return `used / capacity`, or None unless both are numbers and the capacity is positive."""
    if isinstance(used, Number) and isinstance(capacity, Number) and capacity > 0:
        return float(used) / float(capacity)
    return None


def excess(used: Any, capacity: Any) -> Number:
    """Return how much `used` exceeds `capacity`, or 0 if it does not or either is unknown."""
    is_known = isinstance(used, Number) and isinstance(capacity, Number)
    return used - capacity if is_known and used > capacity else 0


def fullness(used: Any, capacity: Any) -> float | None:
    """Return the share for ranking and colouring, in which patients with no beds are infinity."""
    return math.inf if capacity == 0 and excess(used, capacity) else share(used, capacity)
