"""A correction replaces a whole report. Whoever sent only the corrected figure must hear of it."""

from collections import Counter
from decimal import Decimal

from cdc_ld.kinds.differences import differences
from cdc_ld.model.problems import Problem, SourceLocation, counted, quoted
from cdc_ld.rdf.terms import Nodes, parse_lines

_MAX_NAMED = 5


class DroppedFields:
    """The figures that corrections leave out, with one warning for all in a file that are alike."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, tuple[str, ...]], SourceLocation] = {}
        self._counts: Counter[tuple[str, tuple[str, ...]]] = Counter()

    def note(self, location: SourceLocation, before: Nodes, lines: str) -> None:
        stated = {tuple(line.split(" ", 2)[:2]) for line in lines.split("\n")}
        if all((f"<{s}>", f"<{p}>") in stated for s, node in before.items() for p in node):
            return  # as most corrections do, without being parsed
        labels = tuple(
            change.label
            for change in differences(before, parse_lines(lines))
            if not change.after and type(change.before[0]) in (int, Decimal)
        )
        if labels:
            self._first.setdefault((location.file, labels), location)
            self._counts[location.file, labels] += 1

    def warnings(self) -> list[Problem]:
        return [
            self._first[file, labels].warning("dropped-figures", _message(labels, reports))
            for (file, labels), reports in self._counts.items()
        ]


def _message(labels: tuple[str, ...], reports: int) -> str:
    names = ", ".join(map(quoted, labels[:_MAX_NAMED]))
    if more := labels[_MAX_NAMED:]:
        names += f" and {len(more):,} more"
    also = f" The same in {counted(reports - 1, 'more report')}." if reports > 1 else ""
    return (
        f"this replaces a report, and lacks {counted(len(labels), 'figure')} that it had: {names}. "
        f"A correction replaces the whole report, so give every figure that still holds.{also}"
    )
