"""Converts FHIR's dates and times to instants, and instants to a hospital's local days."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

NEVER = math.inf
DAY = 86_400
"""The seconds in 24 hours."""
_TICK = 0.001


class Span(NamedTuple):
    """An interval of time that includes both of its ends.

    The ends are in seconds since 1970, so daylight saving time does not affect them.
    """

    first: float
    last: float

    def overlaps(self, other: "Span") -> bool:
        """Return whether the two spans have an instant in common."""
        return self.first <= other.last and other.first <= self.last

    def contains(self, instant: float) -> bool:
        """Return whether an instant is in the span."""
        return self.first <= instant <= self.last


@dataclass(frozen=True, slots=True)
class Clock:
    """A hospital's time zone, with conversions between its local times and instants."""

    zone: tzinfo | None
    """None means this computer's zone."""

    def midnight(self, day: date) -> datetime:
        """Return the start of a day, with the fixed UTC offset that applied then."""
        moment = datetime.combine(day, time(), self.zone)
        offset = moment.utcoffset()
        return moment.astimezone() if offset is None else moment.replace(tzinfo=timezone(offset))

    def instant(self, moment: datetime) -> float:
        """Return a time in seconds since 1970. A time with no zone is taken as local."""
        return moment.replace(tzinfo=moment.tzinfo or self.zone).timestamp()

    def day_of(self, instant: float) -> date:
        """Return the local day on which an instant falls."""
        return datetime.fromtimestamp(instant, self.zone).date()

    def days(self, first: date, last: date) -> Span:
        """Return the span from the start of the first day to the end of the last."""
        start, end = (datetime.combine(day, time()) for day in (first, last + timedelta(days=1)))
        return Span(self.instant(start), self.instant(end) - _TICK)

    def span(self, text: str) -> Span:
        """Return all the time that a FHIR dateTime may mean. One with no offset is local."""
        # Systems write a far future year for "not yet", and a far past one for "always". Windows
        # has no local time before 1970, so such a year becomes 3 January 1970.
        if (year := int(text[:4])) >= 3000:
            return Span(NEVER, NEVER)
        if year <= 1970:
            return Span(2 * DAY, 2 * DAY)
        if "T" in text:
            instant = self.instant(datetime.fromisoformat(text))
            return Span(instant, instant)
        return self.days(*date_range(text))


def date_range(text: str) -> tuple[date, date]:
    """Return the first and last day of a FHIR date, which may be only a year or a month."""
    if len(text) == 4:
        return date(int(text), 1, 1), date(int(text), 12, 31)
    if len(text) == 7:
        first = date.fromisoformat(f"{text}-01")
        return first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)
    day = date.fromisoformat(text)
    return day, day
