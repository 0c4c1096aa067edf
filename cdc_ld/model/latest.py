"""The rule for which report is the latest. Pages, exports and derived records all use it.

- A report that is dated in the future is never the latest.
- Times that have a zone are compared as instants.
- A time with no zone is on the hospital's own clock, so it is compared by clock reading.
- Of two equal times, the report with the greater IRI is the later.
"""

import heapq
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta, timezone
from typing import TypeVar

from cdc_ld.model import dates

T = TypeVar("T")

CLOCK_SKEW = timedelta(minutes=5)
"""How far a sender's clock may be ahead of ours."""
FIRST_ZONE, LAST_ZONE = timezone(timedelta(hours=14)), timezone(timedelta(hours=-12))
"""The zones in which each day begins first and last."""
_STRAY_GAP = timedelta(days=3653)


def is_future(time: date, now: datetime | None = None) -> bool:
    """Return whether a time or a day is still to come at `now`, which defaults to the present.

    A day, or a time with no zone, is in the future only if that is so in every zone.
    """
    return _lead(time, now or dates.utc_now()) > CLOCK_SKEW


def is_too_far_ahead(time: date, now: datetime) -> bool:
    """Return whether a time or a day is more than a day ahead, so that its report is refused.

    With no zone, the last day that is allowed is tomorrow in UTC: no later one has begun anywhere.
    """
    has_zone = isinstance(time, datetime) and time.tzinfo
    if not has_zone and time.toordinal() > now.astimezone(UTC).toordinal() + 1:
        return True
    return _lead(time, now) > timedelta(days=1)


def _lead(time: date, now: datetime) -> timedelta:
    """Return the least that a time can be ahead of `now`. Subtracting cannot overflow."""
    if not isinstance(time, datetime):
        time = datetime(time.year, time.month, time.day)
    return time.replace(tzinfo=time.tzinfo or FIRST_ZONE) - now.replace(tzinfo=now.tzinfo or UTC)


def first_credible_day(days: Iterable[date]) -> date:
    """Return the day on which a series starts, passing over stray ones such as 1900-01-01.

    Gaps of over ten years divide the days into runs. A run is stray if it ends before 2000 and a
    later one does not, or if it has under 30 days and a later one has more. With no days,
    return the calendar's first.
    """
    runs: list[list[date]] = []
    for day in sorted(set(days)):
        if not runs or day - runs[-1][-1] > _STRAY_GAP:
            runs.append([])
        runs[-1].append(day)
    runs = [run for run in runs if run[-1].year >= 2000] or runs[-1:]
    longest = max(runs, key=len, default=[date.min])
    return next((run for run in runs if len(run) >= 30), longest)[0]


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
    zone = time.tzinfo or LAST_ZONE
    shift = (zone.utcoffset(time) or timedelta()) - (posted.utcoffset() or timedelta())
    return dates.shifted(posted, shift).replace(tzinfo=time.tzinfo)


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
