"""Finds, among a check's problems, the questions that the sender can answer on its page."""

from collections.abc import Sequence
from dataclasses import dataclass

from cdc_ld.model.advice import option
from cdc_ld.model.entry import Entry
from cdc_ld.model.problems import Problem
from cdc_ld.model.summary import Summary
from cdc_ld.publish.outcomes import MAX_OUTCOMES
from cdc_ld.web.uploads.form_fields import TYPED
from cdc_ld.web.uploads.memory import Memory
from cdc_ld.web.uploads.preview import Preview

_BEDS = "numBeds"


@dataclass(frozen=True, slots=True)
class Questions:
    """A check's questions, and the problems that are left once those are taken out."""

    totals: Sequence[Problem]
    """The first problem about each row that may be a total."""
    answered: Sequence[tuple[str, bool]]
    """The rows that the sender has answered about, each with whether it is a total."""
    dates: Sequence[Problem]
    """The errors and warnings that a date for the file would settle."""
    without_beds: Sequence[str]
    """The names of the files whose rows are refused because no column holds the inpatient beds."""
    refused: Sequence[tuple[Entry, Sequence[Problem]]]
    """The first refused rows that have other errors, each with those errors."""
    errors: Sequence[Problem]
    """The other errors, which are not beside a row."""
    warnings: Sequence[Problem]
    error_count: int
    """The number of things to fix, where a question counts once however many rows it is about."""


def questions(summary: Summary, preview: Preview, memory: Memory) -> Questions:
    """Return the questions in a dry run's problems."""
    doubts = [p for p in summary.problems if p.code == "possible-total" and p.value]
    totals = {p.value: p for p in reversed(doubts)}
    # Several codes can be about a missing date, and all of those messages name the date's field.
    dates = [p for p in summary.problems if p.row is None and option("date") in p.message]
    without_beds = {entry.location.file for entry in preview.refused if _lacks_beds(entry)}
    asked = {*doubts, *dates, *(p for p in summary.errors if _is_for_beds(p, without_beds))}
    refused = [
        (entry, errors)
        for entry in preview.refused
        if (errors := [p for p in entry.problems if p.severity == "error" and p not in asked])
    ]
    errors = [problem for problem in summary.errors if problem not in asked]
    beside_rows = {problem for _, its_errors in refused for problem in its_errors}
    flags = {problem for outcome in preview.flagged for problem in outcome.flag_warnings}
    blocking = sum(problem.severity == "error" for problem in (*totals.values(), *dates))
    return Questions(
        totals=[p for p in doubts if totals[p.value] is p][:MAX_OUTCOMES],
        answered=[each for each in memory.is_total.items() if each[0] not in totals],
        dates=dates,
        without_beds=sorted(without_beds),
        refused=refused,
        errors=[problem for problem in errors if problem not in beside_rows],
        warnings=[p for p in summary.warnings if p not in asked and p not in flags],
        error_count=len(errors) + blocking + len(without_beds),
    )


def _lacks_beds(entry: Entry) -> bool:
    """Return whether a table's row is refused for want of a column of inpatient beds."""
    file, layout = entry.location.file, entry.layout
    has_no_column = bool(layout.header) and _BEDS not in layout.columns and file != TYPED
    return has_no_column and any(_is_for_beds(problem, {file}) for problem in entry.problems)


def _is_for_beds(problem: Problem, files: set[str]) -> bool:
    is_missing = problem.code == "missing-value" and problem.severity == "error"
    return is_missing and problem.field == _BEDS and problem.file in files
