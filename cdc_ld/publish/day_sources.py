"""Chooses among the reports of one hospital and day that could give its daily record.

The record comes from the latest report that is not partial. Figures that this report lacks are
filled in from the others, so a new report never takes a figure out of the record.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

from cdc_ld.kinds.kind import Coverage
from cdc_ld.kinds.registry import DAILY
from cdc_ld.model.entry import Rules
from cdc_ld.model.latest import newest_first
from cdc_ld.model.problems import SourceLocation
from cdc_ld.model.reports import TabularReport

# A reader divides one of these by the other, so both come from the same report.
_PAIRS = (
    ("numBeds", "numBedsOcc"),
    ("numICUBeds", "numICUBedsOcc"),
    ("numNICUBeds", "numNICUBedsOcc"),
    ("numVent", "numVentUse"),
    ("numC19HospPats", "numConfC19HospPats"),
    ("numC19ICUPats", "numConfC19ICUPats"),
)
_PAIR_OF = {name: pair for pair in _PAIRS for name in pair}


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

    def covers_less_than(self, other: "Candidate") -> bool:
        """Return whether this report seems to leave out beds that the other one counts."""
        own, others = self.coverage, other.coverage
        lacks_a_part = self.kind == other.kind and not others.parts <= own.parts | own.empty_parts
        return (lacks_a_part and own.beds < others.beds) or own.seems_cut_from(others.beds)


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

    A figure is left out if it would make the record break one more rule.
    """
    donors = [each for each in candidates if each.figures - main.figures]
    for donor in by_preference(donors):
        # The patients of one ward must not pass for those of the hospital.
        if donor.coverage.may_be_cut and any(
            donor.covers_less_than(other) for other in candidates if other.kind == donor.kind
        ):
            continue
        for name in sorted(donor.figures):
            if name not in main.figures:
                trial = _with_figures(main, donor, donor.figures & {name, *_PAIR_OF.get(name, ())})
                if broken_rules(trial.record) <= broken_rules(main.record):
                    main = trial
    return main


def _with_figures(main: Candidate, donor: Candidate, names: Set[str]) -> Candidate:
    own, other = main.record, donor.record
    record = replace(
        own,
        values={name: value for name, value in own.values.items() if name not in names}
        | {name: value for name, value in other.values.items() if name in names},
        suppressed=(own.suppressed - names) | (other.suppressed & names),
        times={**own.times, **{name: other.times.get(name, donor.instant) for name in names}},
    )
    sources = {**main.filled_from, **dict.fromkeys(names, donor.iri)}
    return replace(main, record=record, filled_from=sources)
