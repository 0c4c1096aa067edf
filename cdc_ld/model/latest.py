"""The rule for which report is the latest. Pages, exports and derived records all use it.

- A report that is dated in the future is never the latest.
- Times that have a zone are compared as instants.
- A time with no zone is on the hospital's own clock, so it is compared by clock reading.
- Of two equal times, the report with the greater IRI is the later.
"""

import heapq
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta, timezone
from typing import TypeVar

from cdc_ld.model import dates

T = TypeVar("T")

CLOCK_SKEW = timedelta(minutes=5)
"""How far a sender's clock may be ahead of ours."""
FIRST_ZONE, LAST_ZONE = timezone(timedelta(hours=14)), timezone(timedelta(hours=-12))
"""The zones in which each day begins first and last."""


def is_future(time: date, now: datetime | None = None) -> bool:
    """Return whether a time or a day is still to come at `now`, which defaults to the present.

    A day, or a time with no zone, is in the future only if that is so in every zone.
    """
    limit = ((now or dates.utc_now()) + CLOCK_SKEW).astimezone(FIRST_ZONE)
    if not isinstance(time, datetime):
        return time > limit.date()
    return time > (limit if time.tzinfo else limit.replace(tzinfo=None))


def dated_at(day: date, instant: datetime) -> datetime:
    """Return the time that decides whether a report, with this day and instant, is in the future.

    The instant of a report about whole days is their end. It is current once its last day begins.
    """
    return instant - timedelta(days=1) if instant.date() > day else instant


def credible_time(time: datetime, posted: datetime) -> datetime:
    """Return a report's time, or when it was posted if its time was then in the future.

    Such a report is older than its time says, so it must not displace the reports that follow it.
    """
    if not is_future(time, posted):
        return time
    return posted.astimezone(time.tzinfo or LAST_ZONE).replace(tzinfo=time.tzinfo)


def newest_first(items: Iterable[T], when: Callable[[T], tuple[datetime, str]]) -> list[T]:
    """Return the items in order, the latest first, and then any that are in the future.

    `when` gives an item's time and IRI.
    """

    def clock_reading(item: T) -> tuple[datetime, str]:
        time, iri = when(item)
        return time.replace(tzinfo=None), iri

    zoned: list[T] = []
    local: list[T] = []
    for item in items:
        (zoned if when(item)[0].tzinfo else local).append(item)
    runs = (sorted(run, key=when, reverse=True) for run in (zoned, local))
    ordered, now = heapq.merge(*runs, key=clock_reading, reverse=True), dates.utc_now()
    return sorted(ordered, key=lambda item: is_future(when(item)[0], now))


def latest(items: Iterable[T], when: Callable[[T], tuple[datetime, str]]) -> T | None:
    """Return the first of `newest_first`, or None. It is in the future only if all are."""
    return next(iter(newest_first(items, when)), None)
