"""Finds the small cells that appear when a reader takes published days out of a longer time.

Deaths to date on Friday, less those on Monday, less Wednesday's and Thursday's and Friday's own,
are the deaths of Tuesday, even if Tuesday's breakdown is withheld.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise, product
from typing import NamedTuple

from cdc_ld.kinds.measure import codes
from cdc_ld.kinds.measure.privacy.public_counts import PublicCounts, is_cumulative
from cdc_ld.kinds.measure.privacy.tallies import Tally
from cdc_ld.model.privacy import Privacy

# `numC19HOPats` includes a patient on every day of the stay, so it is no count of events.
_EVENT_OF = {codes.DEATHS_TO_DATE: codes.DEATHS_IN_PERIOD}


class _Step(NamedTuple):
    """The events from `start` to `end`, or a total to date at `end` if there is no `start`."""

    end: datetime
    start: datetime | None
    tally: Tally
    is_new: bool


def event_leaks(
    shown: PublicCounts, others: Sequence[PublicCounts], privacy: Privacy
) -> Iterator[str]:
    """Yield the leaks in totals to date, and in long periods, in which `shown` takes part."""
    totals_of = {event: total for total, event in _EVENT_OF.items()}
    series = {(totals_of.get(name, name), tally.stratifier) for name, tally in shown.tallies}
    public = [*others, shown]
    for cumulative, stratifier in sorted(each for each in series if is_cumulative(each[0])):
        event, nobody = _EVENT_OF.get(cumulative, ""), Tally(stratifier, {})
        periods = [
            _Step(each.end, each.start, tally, each is shown)
            for each in public
            for tally in each.tallies_of(event, stratifier)
        ]
        to_date = [_Step(datetime.min, None, nobody, False)]
        to_date += (
            _Step(time, None, tally, each is shown)
            for each in public
            for time, tally in each.totals_to_date.get((cumulative, stratifier), ())
        )
        chains = [(to_date, periods)]
        for whole in (p for p in periods if p.start and _overlaps(p.start, p.end, shown)):
            assert whole.start
            ends = [_Step(whole.start, None, nobody, False), whole._replace(start=None)]
            chains.append((ends, _inside(whole.start, whole.end, periods)))
        for totals, parts in chains:
            if _leaves_few(totals, parts, privacy.threshold):
                yield f"{cumulative}, less the days that are published, has a small cell"
            for before, after in _neighbours(totals):
                if _overlaps(before.end, after.end, shown) and _are_alike(before, after, parts):
                    inside = (r for r in public if before.end <= r.start and r.end <= after.end)
                    steps = (before, after) if totals is to_date else ()
                    if any(map(privacy.is_small, _sizes(list(inside), steps, cumulative, event))):
                        yield (
                            f"all who were added to {cumulative} are in one stratum, and another "
                            "report's total counts only a few of them"
                        )


def _overlaps(start: datetime, end: datetime, shown: PublicCounts) -> bool:
    return start <= shown.end and shown.start <= end


def _inside(start: datetime, end: datetime, periods: Sequence[_Step]) -> list[_Step]:
    """Return the periods that are inside a time, and shorter than it."""
    within = (p for p in periods if p.start and start <= p.start and p.end <= end)
    return [period for period in within if (period.start, period.end) != (start, end)]


def _leaves_few(totals: Sequence[_Step], periods: Sequence[_Step], threshold: int) -> bool:
    """Return whether a total, less an earlier one and any periods between, has a small cell.

    Only a subtraction with a new step in it counts. There are too many choices of versions to try
    one by one, so bit n of an integer says that an earlier total and some periods add up to n.
    """
    steps = sorted([*periods, *totals], key=lambda step: (step.end, not step.start, step.is_new))
    times = [step.end for step in steps]
    starts = [bisect_right(times, s.start, hi=n) if s.start else 0 for n, s in enumerate(steps)]
    threshold = min(threshold, max(step.tally.total for step in steps) * len(steps) + 1)
    near = ((1 << (2 * threshold + 1)) - 1) ^ (1 << threshold)
    for stratum in {name for step in steps for name, count in step.tally.cells.items() if count}:
        counts = [step.tally.cells.get(stratum, 0) for step in steps]
        zero = threshold - min(0, sum(count for count in counts if count < 0))
        useful = (2 << (zero + max(counts) + threshold)) - 1
        sums = [(0, 0)]  # after each step: all sums, and those with a new step in them
        for step, count, start in zip(steps, counts, starts, strict=True):
            every, new = sums[-1]
            if step.start:
                more, more_new = ((bits << count) & useful for bits in sums[start])
            elif (every if step.is_new else new) >> (zero + count - threshold) & near:
                return True
            else:
                more, more_new = 1 << (zero + count), 0
            sums.append((every | more, new | (more if step.is_new else more_new)))
    return False


def _neighbours(totals: Sequence[_Step]) -> Iterator[tuple[_Step, _Step]]:
    """Yield each version of a total to date with each version of the next."""
    by_time: dict[datetime, list[_Step]] = {}
    for total in totals:
        by_time.setdefault(total.end, []).append(total)
    for earlier, later in pairwise(sorted(by_time)):
        yield from product(by_time[earlier], by_time[later])


def _are_alike(before: _Step, after: _Step, periods: Sequence[_Step]) -> bool:
    """Return whether the events between two totals that no period tallies are in one stratum."""
    rest, covered_until = after.tally - before.tally, before.end
    newest_first = reversed(_inside(before.end, after.end, periods))
    for period in sorted(newest_first, key=lambda each: each.end):
        if period.start and period.start >= covered_until:
            rest, covered_until = rest - period.tally, period.end
    return rest.only_stratum is not None


def _sizes(
    inside: Sequence[PublicCounts], ends: Sequence[_Step], cumulative: str, event: str
) -> Iterator[int]:
    """Yield the sizes of the sets of events that some reports' totals single out."""
    yield from (each.totals.get(event, 0) for each in inside)
    if ends:
        totals = {each.totals[cumulative] for each in inside if cumulative in each.totals}
        totals |= {end.tally.total for end in ends}
        yield from (later - earlier for earlier, later in pairwise(sorted(totals)))
