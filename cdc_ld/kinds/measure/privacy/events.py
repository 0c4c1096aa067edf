"""Finds the small cells that appear when a reader takes published days out of a longer time.

Deaths to date on Friday, less those on Monday, less Wednesday's and Thursday's and Friday's own,
are the deaths of Tuesday, even if Tuesday's breakdown is withheld.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise, product

from cdc_ld.kinds.measure import codes
from cdc_ld.kinds.measure.privacy.reading import Reading
from cdc_ld.kinds.measure.privacy.tallies import Number, Tally
from cdc_ld.model.privacy import Privacy

# `numC19HOPats` includes a patient on every day of the stay, so it is no count of events.
_EVENTS = {codes.DEATHS_TO_DATE: codes.DEATHS_IN_PERIOD, codes.ONSET_TO_DATE: ""}


@dataclass(frozen=True, slots=True)
class _Span:
    """A length of time whose events a reader can tally."""

    start: datetime
    end: datetime
    tally: Tally
    before: Number | None = None
    """The total to date at its start, if that is known."""


def event_leaks(reading: Reading, others: Sequence[Reading], privacy: Privacy) -> Iterator[str]:
    """Yield the leaks in the spans of time that touch the period of `reading`."""
    readings = [*others, reading]
    for cumulative, event in _EVENTS.items():
        stratifiers = {t.stratifier for name, t in reading.tallies if name in (cumulative, event)}
        for stratifier in stratifiers:
            for span in _spans(readings, cumulative, event, stratifier):
                if span.start > reading.end or span.end < reading.start:
                    continue
                inside = [r for r in readings if span.start <= r.start and r.end <= span.end]
                has_few = any(map(privacy.is_small, _totals(span, inside, cumulative, event)))
                for rest in _remainders(span, inside, event):
                    if any(map(privacy.is_small, rest.cells.values())):
                        yield f"{cumulative}, less the days that are published, has a small cell"
                    elif has_few and rest.only_stratum:
                        yield (
                            f"all who were added to {cumulative} are in one stratum, and another "
                            "report's total counts only a few of them"
                        )


def _spans(
    readings: Sequence[Reading], cumulative: str, event: str, stratifier: str
) -> Iterator[_Span]:
    """Yield each report's own period, and the time between each two totals to date."""
    to_date: defaultdict[datetime, list[Tally]] = defaultdict(list)
    to_date[datetime.min].append(Tally(stratifier, {}))
    for each in readings:
        events = each.tallies_of(event, stratifier)
        yield from (_Span(each.start, each.end, tally) for tally in events)
        for total in each.tallies_of(cumulative, stratifier):
            to_date[each.end].append(total)
            to_date[each.start] += [total - tally for tally in events]
    for start, end in pairwise(sorted(time for time, tallies in to_date.items() if tallies)):
        for before, after in product(to_date[start], to_date[end]):
            yield _Span(start, end, after - before, before.total)


def _totals(
    span: _Span, inside: Sequence[Reading], cumulative: str, event: str
) -> Iterator[Number]:
    """Yield the sizes of the sets of a span's events that the reports' totals single out."""
    yield from (each.totals.get(event, 0) for each in inside)
    if span.before is not None:
        steps = {each.totals[cumulative] for each in inside if cumulative in each.totals}
        steps |= {span.before, span.before + span.tally.total}
        yield from (later - earlier for earlier, later in pairwise(sorted(steps)))


def _remainders(span: _Span, inside: Sequence[Reading], event: str) -> list[Tally]:
    """Return a span's tally less the shorter periods inside it, for each choice of versions."""
    versions: defaultdict[tuple[datetime, datetime], list[Tally]] = defaultdict(list)
    for each in inside:
        if (each.start, each.end) != (span.start, span.end):
            versions[each.end, each.start] += each.tallies_of(event, span.tally.stratifier)
    remainders, covered_until = [span.tally], span.start
    for (end, start), tallies in sorted(versions.items(), key=lambda item: item[0]):
        if tallies and start >= covered_until:
            differences = (rest - tally for rest in remainders for tally in tallies)
            remainders = list({frozenset(t.cells.items()): t for t in differences}.values())
            covered_until = end
    return remainders
