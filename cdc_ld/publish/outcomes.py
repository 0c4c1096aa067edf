"""Records what a submission does with each entry: its counts, problems and refused rows."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from cdc_ld.model.advice import option
from cdc_ld.model.entry import Entry, ReadOptions, Rules
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.problems import Problem
from cdc_ld.publish.mapped_entry import MappedEntry
from cdc_ld.rdf.terms import Nodes
from cdc_ld.validation.flags import as_reported_advice

Status = Literal["added", "replaced", "unchanged", "refused"]
MAX_OUTCOMES = 100
"""How many outcomes of each status are kept for a preview."""


@dataclass(slots=True)
class Outcome:
    """What a submission does with one entry, or with the record that several were merged into."""

    status: Status
    entry: Entry
    iri: str | None = None
    lines: str = ""
    before: Nodes | None = None
    """The version that is replaced."""
    stored_hospital: Hospital | None = None
    """The entry's hospital, as it was before this submission."""
    flag_warnings: Sequence[Problem] = ()
    """Why the record gets each of its quality flags."""


class Outcomes:
    """The counts and problems of one submission, and its first outcomes of each status."""

    def __init__(
        self,
        on_accepted: Callable[[Outcome], None],
        on_refused: Callable[[Entry], None],
        options: ReadOptions,
        site_rules: Rules,
    ) -> None:
        self.counts: Counter[str] = Counter()
        self.problems: list[Problem] = []
        self.first: dict[Status, list[Outcome]] = defaultdict(list)
        self.first_flagged: list[Outcome] = []
        self.flagged_count = 0
        self._on_accepted = on_accepted
        self._on_refused = on_refused
        self._is_merge = options.merge
        self._advice = as_reported_advice(site_rules)
        self._refused_hashes: set[int] = set()

    def add(
        self, status: Status, mapped: MappedEntry, lines: str = "", before: Nodes | None = None
    ) -> None:
        """Count a report that is accepted, given its new lines and the version they replace."""
        assert mapped.hospital is not None
        self.counts[status] += 1
        outcome = Outcome(status, mapped.entry, mapped.iri, lines, before, mapped.hospital.stored)
        self._on_accepted(outcome)
        self._keep(outcome)
        if lines and mapped.verdict.flags:
            outcome.flag_warnings = mapped.verdict.flag_warnings
            self.flagged_count += 1
            if self.flagged_count <= MAX_OUTCOMES:
                self.first_flagged.append(outcome)

    def refuse(self, mapped: MappedEntry) -> None:
        """Record an entry that has an error. Equal entries count as one."""
        entry = mapped.entry
        identity = mapped.content_hash or hash(
            tuple(entry.cells) or (entry.location, *entry.problems)
        )
        if entry.role == "report" and identity not in self._refused_hashes:
            self.counts["refused"] += 1
        self._refused_hashes.add(identity)
        if mapped.verdict.is_flaggable:
            entry = replace(entry, problems=[self._with_advice(p, entry) for p in entry.problems])
        self.problems += entry.problems
        self._on_refused(entry)
        self._keep(Outcome("refused", entry, mapped.iri))

    def _keep(self, outcome: Outcome) -> None:
        if len(kept := self.first[outcome.status]) < MAX_OUTCOMES:
            kept.append(outcome)

    def _with_advice(self, problem: Problem, entry: Entry) -> Problem:
        """Return a problem of a flaggable entry. An error also says how to publish it anyway."""
        if problem.severity != "error":
            return problem
        advice = self._advice
        if problem.code == "missing-value" and problem.field not in entry.layout.columns.values():
            how = "send both files together" if self._is_merge else f"use {option('merge', True)}"
            advice = f"If another file has that figure, {how}. {advice}"
        return replace(problem, message=f"{problem.message} {advice}")
