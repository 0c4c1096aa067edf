"""Collects the rows that a submission's page shows, while the submission is checked."""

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
    """The rows that a submission refuses, adds and replaces."""

    refused: list[Entry] = field(default_factory=list)
    added: list[PreviewRow] = field(default_factory=list)
    replaced: list[PreviewRow] = field(default_factory=list)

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
