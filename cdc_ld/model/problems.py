"""Problems: what is wrong with submitted data, and where."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from dataclasses import field as dataclass_field
from typing import Any, Literal

from cdc_ld.model.codes import ProblemCode

Severity = Literal["error", "warning"]

RECORDS = "records"
"""The `part` of a table read from JSON. Its keys are row 1, so messages name the record too."""


@dataclass(frozen=True, slots=True)
class Problem:
    """One fault in submitted data. An error refuses its row, and a warning does not."""

    file: str
    """The name of the file, as the caller gave it."""
    row: int | None
    """The row number that a spreadsheet shows; None for a whole file, or one without rows."""
    field: str | None
    """The column or element at fault, by the file's own name for it."""
    value: str | None
    """The value at fault."""
    severity: Severity
    message: str
    """The cause and what to do, for a person to read. Its wording may change in any release."""
    code: ProblemCode = "rule-violation"
    """The cause, for a program to test. `docs/problems.md` lists the codes, which are stable."""

    def __str__(self) -> str:
        location = self.file if self.row is None else f"{self.file} row {self.row}"
        return f"{location}: {self.message}"

    def as_json(self) -> dict[str, Any]:
        """Return the problem as the JSON object that `--json` and the HTTP API give."""
        return asdict(self)


@dataclass(frozen=True, slots=True)
class SourceLocation:
    """A place in an input file. Its methods make the problems that were found there."""

    file: str
    row: int | None = None
    part: str | None = None
    """The sheet, line or node, where the file and row do not say enough."""
    rows_by_column: Mapping[str, int] | None = dataclass_field(default=None, compare=False)
    """The row that each figure came from, if the report was gathered from several rows."""

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}"
        return " ".join(filter(None, (self.file, self._part_at(self.row), row)))

    def _part_at(self, row: int | None) -> str | None:
        if self.part != RECORDS:
            return self.part
        return f"record {row - 1}" if row and row > 1 else None

    def problem(
        self,
        severity: Severity,
        code: ProblemCode,
        message: str,
        field: str | None = None,
        value: str | None = None,
    ) -> Problem:
        """Return a problem at this location."""
        row = (self.rows_by_column or {}).get(field or "", self.row)
        text = f"{part}: {message}" if (part := self._part_at(row)) else message
        return Problem(self.file, row, field, value, severity, text, code)

    def error(
        self, code: ProblemCode, message: str, field: str | None = None, value: str | None = None
    ) -> Problem:
        """Return an error at this location."""
        return self.problem("error", code, message, field, value)

    def warning(
        self, code: ProblemCode, message: str, field: str | None = None, value: str | None = None
    ) -> Problem:
        """Return a warning at this location."""
        return self.problem("warning", code, message, field, value)


def printable(text: str) -> str:
    """Return the text with a space for each character that is not safe to print on a terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def quoted(text: str, max_length: int = 80) -> str:
    """Return a user's text in quotation marks for a message, cut to `most` characters."""
    shown = printable(text[:max_length])
    return f'"{shown}…"' if len(text) > max_length else f'"{shown}"'


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Return a number with its noun, such as "1 bed" or "1,200 beds"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
