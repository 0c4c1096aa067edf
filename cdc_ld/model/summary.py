"""The summary of what a submission did, or would do."""

from dataclasses import dataclass
from typing import Any

from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.problems import Problem, counted


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """The result of a submission or a dry run: its counts and its problems.

    `added`, `replaced`, `unchanged` and `refused` count the reports in the files, and not the daily
    records that are derived from them.
    """

    added: int = 0
    replaced: int = 0
    unchanged: int = 0
    refused: int = 0
    problems: tuple[Problem, ...] = ()
    hospitals_added: int = 0
    hospitals_updated: int = 0
    submission: int | None = None
    """The number of the submission; None when nothing was written."""

    @property
    def errors(self) -> tuple[Problem, ...]:
        """Return the problems that are errors."""
        return tuple(problem for problem in self.problems if problem.severity == "error")

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """Return the problems that are warnings."""
        return tuple(problem for problem in self.problems if problem.severity == "warning")

    def __str__(self) -> str:
        text = (
            f"{self.added:,} added, {self.replaced:,} replaced, {self.unchanged:,} unchanged, "
            f"{self.refused:,} refused"
        )
        if self.hospitals_added or self.hospitals_updated:
            new = counted(self.hospitals_added, "new hospital")
            text += f"; {new}, {self.hospitals_updated:,} updated"
        return text

    def as_json(self) -> dict[str, Any]:
        """Return the summary as the JSON object that `--json` and the HTTP API give."""
        return {
            "added": self.added,
            "replaced": self.replaced,
            "unchanged": self.unchanged,
            "refused": self.refused,
            "problems": [problem.as_json() for problem in self.problems],
            "hospitals_added": self.hospitals_added,
            "hospitals_updated": self.hospitals_updated,
            "submission": self.submission,
        }


class RefusedError(CdcLdError):
    """The data has errors, and nothing was published. `summary` lists them all."""

    def __init__(self, summary: Summary, can_skip: bool = True) -> None:
        errors = summary.errors
        super().__init__(
            f"Nothing was published: {counted(len(errors), 'error')}. The first is {errors[0]}"
        )
        self.summary = summary
        self.can_skip = can_skip
        """Whether `skip_invalid` would publish the rest. An unreadable file cannot be skipped."""
