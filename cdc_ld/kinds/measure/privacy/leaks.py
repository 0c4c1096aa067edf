"""Finds the ways in which demographic breakdowns would show a reader a small cell."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import combinations, product

from cdc_ld.kinds.measure import codes
from cdc_ld.kinds.measure.privacy.events import event_leaks
from cdc_ld.kinds.measure.privacy.public_counts import Breakdown, PublicCounts, counts
from cdc_ld.kinds.measure.report import MeasureReport
from cdc_ld.model.privacy import NEARBY_DAYS, Privacy

_NEARBY = timedelta(days=NEARBY_DAYS)


def find_leak(
    report: MeasureReport,
    published: Sequence[Breakdown],
    others: Sequence[PublicCounts],
    privacy: Privacy,
) -> str | None:
    """Return why these breakdowns of a report must not all be published, or None if they may.

    `others` are the hospital's other reports and versions that are public. The reason has no count.
    """
    if privacy.withhold_demographics:
        return "this site withholds every demographic breakdown"
    if not privacy.threshold:
        return None
    shown = PublicCounts(report, published)

    def leaks() -> Iterator[str]:
        for breakdown in published:
            yield from _gaps(breakdown, shown)
        yield from _within(shown, privacy)
        for other in others:
            yield from _between(shown, other, privacy)
        yield from event_leaks(shown, others, privacy)

    return next(leaks(), None)


def _gaps(breakdown: Breakdown, shown: PublicCounts) -> Iterator[str]:
    """Yield the ways in which a count that a breakdown leaves out could be worked out."""
    strata = breakdown.stratifier.strata
    stated = [counts(stratum.populations) for stratum in strata]
    for name in dict.fromkeys(name for own in stated for name in own):
        if name not in shown.totals:
            yield f"{name} has no total, so a stratum that is left out cannot be checked"
        elif any(name not in own for own in stated) and (
            shown.totals[name] != sum(own.get(name, 0) for own in stated)
        ):
            yield f"the sender masks a stratum of {name}, and the total gives it away"
    for stratum, own in zip(strata, stated, strict=True):
        if any(p.count is not None and p.code not in own for p in stratum.populations):
            yield "a count is not valid"
        roles = {codes.role(codes.COMPUTABLE, breakdown.group.code, name) for name in own}
        if stratum.score and not roles >= {codes.NUMERATOR, codes.DENOMINATOR}:
            yield "a stratum's score gives away a count that is left out"


def _within(shown: PublicCounts, privacy: Privacy) -> Iterator[str]:
    for name, tally in shown.tallies:
        if any(map(privacy.is_small, tally.cells.values())):
            yield f"{name} has a small cell"
    for (name, tally), (other_name, other) in combinations(shown.tallies, 2):
        if tally.differs_by_few(other, privacy):
            yield f"the difference between {name} and {other_name} has a small cell"


def _between(shown: PublicCounts, other: PublicCounts, privacy: Privacy) -> Iterator[str]:
    if shown.start - other.end >= _NEARBY or other.start - shown.end >= _NEARBY:
        return
    for series in shown.series.keys() & other.series.keys():
        for own, theirs in product(shown.series[series], other.series[series]):
            if own.differs_by_few(theirs, privacy):
                which = "another version" if other.key == shown.key else other.key
                yield f"the difference from {which} has a small cell"
