"""Collects the rows that a submission's page shows, while the submission is checked."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cdc_ld.kinds.differences import Difference, differences
from cdc_ld.model.entry import Entry
from cdc_ld.publish.outcomes import Outcome
from cdc_ld.rdf.terms import parse_lines


@dataclass(frozen=True, slots=True)
class PreviewRow:
    """An added or replaced report, and how it differs from the stored version."""

    outcome: Outcome
    differences: list[Difference]


@dataclass(slots=True)
class Preview:
    """The rows that a submission refuses, adds, replaces and flags."""

    refused: list[Entry] = field(default_factory=list)
    added: list[PreviewRow] = field(default_factory=list)
    replaced: list[PreviewRow] = field(default_factory=list)
    flagged: Sequence[Outcome] = ()
    flagged_count: int = 0

    def on_flagged(self, first: Sequence[Outcome], count: int) -> None:
        """Record the first of the records that get a flag, and how many there are."""
        self.flagged, self.flagged_count = first, count

    def on_outcome(self, outcome: Outcome) -> None:
        """Record the outcome of one row."""
        if outcome.status == "refused":
            self.refused.append(outcome.entry)
        rows = {"added": self.added, "replaced": self.replaced}.get(outcome.status)
        if rows is not None:
            assert outcome.iri is not None
            after = {
                s: n for s, n in parse_lines(outcome.lines).items() if s.startswith(outcome.iri)
            }
            rows.append(PreviewRow(outcome, differences(outcome.before or {}, after)))
