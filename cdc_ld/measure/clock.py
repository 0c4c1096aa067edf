"""FHIR's dates and times as instants, and instants as a hospital's own days."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

NEVER = math.inf
_TICK = 0.001


class Span(NamedTuple):
    """Seconds since 1970, which a change of the clocks does not disturb. Both ends are inside."""

    first: float
    last: float

    def meets(self, other: "Span") -> bool:
        return self.first <= other.last and other.first <= self.last

    def holds(self, instant: float) -> bool:
        return self.first <= instant <= self.last


@dataclass(frozen=True, slots=True)
class Clock:
    zone: tzinfo | None
    """None is this computer's."""

    def midnight(self, day: date) -> datetime:
        """The start of a day, with the offset that held then."""
        moment = datetime.combine(day, time(), self.zone)
        offset = moment.utcoffset()
        return moment.astimezone() if offset is None else moment.replace(tzinfo=timezone(offset))

    def instant(self, moment: datetime) -> float:
        return moment.replace(tzinfo=moment.tzinfo or self.zone).timestamp()

    def day_of(self, instant: float) -> date:
        return datetime.fromtimestamp(instant, self.zone).date()

    def days(self, first: date, last: date) -> Span:
        start, end = (datetime.combine(day, time()) for day in (first, last + timedelta(days=1)))
        return Span(self.instant(start), self.instant(end) - _TICK)

    def span(self, text: str) -> Span:
        """All the time that a FHIR dateTime may mean. One with no offset is the hospital's own."""
        # Systems write the ends of the calendar for "not yet" and "always", and Windows has no
        # local time before 1970.
        if (year := int(text[:4])) >= 3000:
            return Span(NEVER, NEVER)
        if year <= 1970:
            return Span(2 * 86400, 2 * 86400)
        if "T" in text:
            instant = self.instant(datetime.fromisoformat(text))
            return Span(instant, instant)
        return self.days(*date_range(text))


def date_range(text: str) -> tuple[date, date]:
    """The first and last day of a FHIR date, which may be only a year or a month."""
    if len(text) == 4:
        return date(int(text), 1, 1), date(int(text), 12, 31)
    if len(text) == 7:
        first = date.fromisoformat(f"{text}-01")
        return first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)
    day = date.fromisoformat(text)
    return day, day
