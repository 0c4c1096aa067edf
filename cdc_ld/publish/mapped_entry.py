"""An entry on its way through the pipeline, with its hospital, its triples and its verdict."""

from dataclasses import dataclass

from cdc_ld.model.entry import Entry
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.problems import Problem
from cdc_ld.validation.flags import Verdict

NO_VERDICT = Verdict()


@dataclass(frozen=True, slots=True, eq=False)
class ResolvedHospital:
    """An entry's hospital, matched to the site's. Entries with equal details share one."""

    stored: Hospital
    """The hospital as it was before this submission. A new one has only its identifier."""
    iri: str
    lines: str
    """Its N-Triples, as they would be with the entry's details applied."""


@dataclass(slots=True)
class MappedEntry:
    """An entry with its resolved hospital and its report's N-Triples."""

    entry: Entry
    hospital: ResolvedHospital | None = None
    iri: str | None = None
    """The report's IRI, if the entry has a report and a hospital."""
    lines: str = ""
    content_hash: int = 0
    """A hash of what the report says, whatever the order of its columns."""
    is_duplicate: bool = False
    """Whether an earlier entry had a report with this IRI."""
    is_partial: bool = False
    """Whether the entry is a row to be merged, and so may be only a part of its record."""
    verdict: Verdict = NO_VERDICT
    """What the shapes said. Its `problems` have been added to the entry's."""

    @property
    def has_error(self) -> bool:
        """Return whether any of the entry's problems is an error."""
        problems = self.entry.problems
        return bool(problems) and any(problem.severity == "error" for problem in problems)

    def add_problems(self, *problems: Problem) -> None:
        """Append these problems to the entry's."""
        self.entry.problems = [*self.entry.problems, *problems]

    def refuse(self, error: Problem) -> None:
        """Add an error that applies under any rules."""
        self.add_problems(error)
        self.verdict = NO_VERDICT
