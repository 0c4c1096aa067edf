"""Chooses among the reports of one hospital and day that could give its daily record.

The record comes from the latest report that is not partial. Figures that this report lacks are
filled in from the others, where they fit its own.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

from cdc_ld.kinds.kind import ICUS, Coverage
from cdc_ld.kinds.registry import DAILY
from cdc_ld.model.entry import Rules
from cdc_ld.model.latest import newest_first
from cdc_ld.model.problems import SourceLocation
from cdc_ld.model.reports import TabularReport

# A reader compares each of these with the count that contains it.
_PART_OF = {
    "numBedsOcc": "numBeds",
    "numICUBedsOcc": "numICUBeds",
    "numNICUBedsOcc": "numNICUBeds",
    "numVentUse": "numVent",
    "numConfC19HospPats": "numC19HospPats",
    "numConfC19ICUPats": "numC19ICUPats",
}


def figure_names(record: TabularReport) -> frozenset[str]:
    """Return the names of a daily record's counts, including those that are suppressed."""
    names = record.values.keys() | record.suppressed
    return frozenset(name for name in names if DAILY.fields[name].type == "count")


@dataclass(frozen=True)
class Candidate:
    """A report from which its day's record could be derived, with the record that it gives."""

    iri: str
    kind: str
    instant: datetime
    credible_time: datetime
    """The time by which it is ordered: its instant, unless that was still to come."""
    record: TabularReport
    coverage: Coverage
    location: SourceLocation
    rules: Rules
    is_stored: bool = False
    """Whether an earlier submission published the report."""
    filled_from: Mapping[str, str] = field(default_factory=dict)
    """For each figure that was filled in, the IRI of the report that it came from."""

    @cached_property
    def figures(self) -> frozenset[str]:
        """Return the names of its record's counts."""
        return figure_names(self.record)

    @cached_property
    def stated_figures(self) -> frozenset[str]:
        """Return the names of its counts that are not carried forward from an earlier day."""
        return self.figures.difference(self.record.carried)

    def covers_less_than(self, other: "Candidate") -> bool:
        """Return whether this report seems to leave out beds that the other one counts."""
        own, others = self.coverage, other.coverage
        if self._lacks_a_part_of(other):
            return own.beds < others.beds or not other._lacks_a_part_of(self)
        return own.seems_cut_from(others.beds)

    def _lacks_a_part_of(self, other: "Candidate") -> bool:
        listed = self.coverage.parts | self.coverage.empty_parts
        expected = other.coverage.parts if self.kind == other.kind else other.coverage.parts & ICUS
        return bool(listed) and not expected <= listed


def by_time(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Return the candidates in order, the latest first."""
    return newest_first(candidates, lambda each: (each.credible_time, each.iri))


def by_preference(candidates: Sequence[Candidate]) -> Iterator[Candidate]:
    """Yield the candidates, the latest first, but a partial one after those that are fuller."""
    remaining = by_time(candidates)
    while remaining:
        widest = max(remaining, key=lambda each: each.coverage.beds)
        rivals = {(each.kind, each.coverage): each for each in remaining}.values()
        whole = [c for c in remaining if not any(map(c.covers_less_than, rivals))] or [widest]
        figure_sets = {each.figures for each in whole}
        best = next(c for c in whole if not any(c.figures < other for other in figure_sets))
        yield best
        remaining = [each for each in remaining if each is not best]


def filled_in(
    main: Candidate,
    candidates: Sequence[Candidate],
    broken_rules: Callable[[TabularReport], Set[object]],
) -> Candidate:
    """Return `main` with the figures that only other candidates have, each with its own time.

    A capacity that was stated on the day also replaces one that is carried forward. A figure is
    left out if it would make the record break one more rule.
    """
    donors = [each for each in candidates if each.figures - main.stated_figures]
    if not donors:
        return main
    broken = broken_rules(main.record)
    for donor in by_preference(donors):
        # The patients of one ward must not pass for those of the hospital.
        if donor.coverage.may_be_cut and any(map(donor.covers_less_than, candidates)):
            continue
        for name in sorted(donor.figures, key=lambda each: (each in _PART_OF, each)):
            if _can_take(main, donor, name):
                trial = _with_figure(main, donor, name)
                if (still_broken := broken_rules(trial.record)) <= broken:
                    main, broken = trial, still_broken
    return main


def _can_take(main: Candidate, donor: Candidate, name: str) -> bool:
    """Return whether `main` needs a figure, and agrees on the count that contains it."""
    if name in main.figures:
        return name in donor.stated_figures - main.stated_figures
    wholes = {each.record.values.get(_PART_OF.get(name, "")) for each in (main, donor)}
    return len(wholes - {None}) < 2


def _with_figure(main: Candidate, donor: Candidate, name: str) -> Candidate:
    own, other = main.record, donor.record
    record = replace(
        own,
        values={**own.values, **{n: value for n, value in other.values.items() if n == name}},
        suppressed=own.suppressed | (other.suppressed & {name}),
        times={**own.times, name: other.times.get(name, donor.instant)},
    )
    return replace(main, record=record, filled_from={**main.filled_from, name: donor.iri})
