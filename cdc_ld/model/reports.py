"""What every report has, whatever its kind. A report is what one hospital said about one time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from decimal import Decimal
from typing import ClassVar, Protocol, TypeVar

Value = int | Decimal | str | date | datetime
"""A field's value. A count that is not a whole number is kept, so that the shapes can refuse it."""


class Report(Protocol):
    """A report of any kind."""

    kind: ClassVar[str]
    """The name of its kind."""

    @property
    def day(self) -> date:
        """Return the day that the report is about, as its source wrote it."""

    @property
    def instant(self) -> datetime:
        """Return the time by which the report is compared with others, to find the latest."""

    @property
    def key(self) -> str:
        """Return the last segment of the report's IRI, which starts with its day.

        No other report of this kind and hospital has the same key.
        """


@dataclass(frozen=True, slots=True)
class TabularReport:
    """A report that is one row of a table: a day, and a value for some of its kind's fields."""

    kind: ClassVar[str]
    day: date
    values: Mapping[str, Value]
    """The values, by field name. A blank is absent, never 0."""
    suppressed: frozenset[str] = frozenset()
    """The names of the fields whose values the source withheld because they were small."""
    flags: frozenset[str] = field(default=frozenset(), compare=False)
    """The names of the rules that a stored report breaks. Publishing computes them afresh."""
    times: Mapping[str, datetime] = field(default_factory=dict, compare=False)
    """The time of each figure that is from another time than the report's, by field name."""
    derived_from: str | None = field(default=None, compare=False)
    """The IRI of the report from which a stored record was derived."""

    @property
    def carried(self) -> dict[str, date]:
        """Return the day of each figure that is carried forward from an earlier day."""
        return carried_figures(self.day, self.times)

    @property
    def instant(self) -> datetime:
        """Return the start of the report's day."""
        return datetime.combine(self.day, time())

    @property
    def key(self) -> str:
        """Return the day: a hospital has at most one such report a day."""
        return self.day.isoformat()


T = TypeVar("T", bound=TabularReport)


def carried_figures(day: date, times: Mapping[str, datetime]) -> dict[str, date]:
    """Return the day of each of a report's figures whose time is before the report's day."""
    return {name: times[name].date() for name in sorted(times) if times[name].date() < day}


def with_carried(report: T, days: Mapping[str, date]) -> T:
    """Return a report in which these figures are marked as carried forward from earlier days."""
    carried = {
        name: day for name, day in days.items() if name in report.values and day < report.day
    }
    return replace(report, times={n: datetime.combine(day, time()) for n, day in carried.items()})
