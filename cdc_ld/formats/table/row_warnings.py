"""Collects warnings about the rows of a sheet, and merges those that are the same."""

from collections.abc import Iterator
from dataclasses import replace

from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.problems import Problem, SourceLocation, counted

_MAX_LISTED = 10


class RowWarnings:
    """Collects warnings about the rows of a sheet, and merges those that are the same."""

    def __init__(self, location: SourceLocation) -> None:
        self._location = location
        self._rows: dict[tuple[ProblemCode, str, str | None], set[int]] = {}

    def add(self, number: int, code: ProblemCode, text: str, value: str | None = None) -> None:
        """Record a warning about a row. `text` has no full stop."""
        self._rows.setdefault((code, text, value), set()).add(number)

    def skip(self, number: int, reason: str) -> None:
        """Record that a row is skipped."""
        self.add(number, "skipped-row", f"the row is skipped: {reason}")

    def problems(self) -> Iterator[Problem]:
        """Yield each warning once, at its first row."""
        for (code, text, value), rows in self._rows.items():
            first, *more = sorted(rows)
            listed = ", ".join(map(str, more[:_MAX_LISTED])) + (", …" if more[_MAX_LISTED:] else "")
            also = f" The same in {counted(len(more), 'more row')}: {listed}" if more else ""
            yield replace(self._location, row=first).warning(code, f"{text}.{also}", value=value)
