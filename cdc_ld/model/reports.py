"""Reports: what one hospital said about one time."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar, Protocol

Value = int | Decimal | str | date | datetime
"""A field's value. A count that is no whole number is carried along, for the shapes to judge."""


class Report(Protocol):
    kind: ClassVar[str]

    @property
    def day(self) -> date: ...

    @property
    def key(self) -> str:
        """Tells this report from the hospital's others of its kind, and ends its IRI."""


@dataclass(frozen=True, slots=True)
class DailyRecord:
    kind: ClassVar[str] = "daily"
    day: date
    values: Mapping[str, Value]
    """By the names of DAILY_FIELDS. A blank is absent, never 0."""

    @property
    def key(self) -> str:
        return self.day.isoformat()


@dataclass(frozen=True, slots=True)
class WeeklySummary:
    kind: ClassVar[str] = "weekly"
    day: date
    """The first day of the week."""
    values: Mapping[str, Value]
    """By the names of WEEKLY_FIELDS."""
    suppressed: frozenset[str] = frozenset()

    @property
    def key(self) -> str:
        return self.day.isoformat()
