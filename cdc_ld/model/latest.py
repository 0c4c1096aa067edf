"""The rule for which report is the latest. Pages, exports and derived records all use it.

- Times that have a zone are compared as instants.
- A time with no zone is on the hospital's own clock, so it is compared by clock reading.
- Of two equal times, the report with the greater IRI is the later.
"""

import heapq
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import TypeVar

T = TypeVar("T")


def newest_first(items: Iterable[T], when: Callable[[T], tuple[datetime, str]]) -> list[T]:
    """Return the items in order, the latest first. `when` gives an item's time and IRI."""

    def clock_reading(item: T) -> tuple[datetime, str]:
        time, iri = when(item)
        return time.replace(tzinfo=None), iri

    zoned: list[T] = []
    local: list[T] = []
    for item in items:
        (zoned if when(item)[0].tzinfo else local).append(item)
    runs = (sorted(run, key=when, reverse=True) for run in (zoned, local))
    return list(heapq.merge(*runs, key=clock_reading, reverse=True))


def latest(items: Iterable[T], when: Callable[[T], tuple[datetime, str]]) -> T | None:
    """Return the latest of the items, or None if there are none."""
    return next(iter(newest_first(items, when)), None)
