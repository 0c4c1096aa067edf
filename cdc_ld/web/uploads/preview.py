"""Gathers, while a submission is checked, the rows that its page will show."""

from dataclasses import dataclass, field

from cdc_ld.kinds.differences import Difference, differences
from cdc_ld.model.entry import Entry
from cdc_ld.publish.reconcile import Outcome
from cdc_ld.rdf.terms import parse_lines


@dataclass(frozen=True, slots=True)
class Shown:
    outcome: Outcome
    differences: list[Difference]


@dataclass(slots=True)
class Preview:
    refused: list[Entry] = field(default_factory=list)
    added: list[Shown] = field(default_factory=list)
    replaced: list[Shown] = field(default_factory=list)

    def watch(self, outcome: Outcome) -> None:
        if outcome.status == "refused":
            self.refused.append(outcome.entry)
        shown = {"added": self.added, "replaced": self.replaced}.get(outcome.status)
        if shown is not None:
            assert outcome.iri is not None
            after = {
                s: n for s, n in parse_lines(outcome.lines).items() if s.startswith(outcome.iri)
            }
            shown.append(Shown(outcome, differences(outcome.before or {}, after)))
