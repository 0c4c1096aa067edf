"""What is wrong with submitted data, and where."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

Severity = Literal["error", "warning"]


@dataclass(frozen=True, slots=True)
class Problem:
    """An error refuses its row. A warning does not."""

    file: str
    row: int | None
    """The row number that a spreadsheet shows; None for a whole file, or one without rows."""
    field: str | None
    value: str | None
    severity: Severity
    message: str

    def __str__(self) -> str:
        location = self.file if self.row is None else f"{self.file} row {self.row}"
        return f"{location}: {self.message}"

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, slots=True)
class SourceLocation:
    file: str
    row: int | None = None
    part: str | None = None
    """Which sheet or node, where the file and row do not say enough."""

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}"
        return " ".join(filter(None, (self.file, self.part, row)))

    def problem(
        self, severity: Severity, message: str, field: str | None = None, value: str | None = None
    ) -> Problem:
        text = f"{self.part}: {message}" if self.part else message
        return Problem(self.file, self.row, field, value, severity, text)

    def error(self, message: str, field: str | None = None, value: str | None = None) -> Problem:
        return self.problem("error", message, field, value)

    def warning(self, message: str, field: str | None = None, value: str | None = None) -> Problem:
        return self.problem("warning", message, field, value)


def printable(text: str) -> str:
    """With nothing that a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text)


def quoted(text: str, most: int = 80) -> str:
    """A user's text inside a message."""
    shown = printable(text[:most])
    return f'"{shown}…"' if len(text) > most else f'"{shown}"'


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
