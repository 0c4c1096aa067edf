"""Warns when a correction lacks figures that the stored report had.

A correction replaces the whole report, so a submitter who sends only the corrected figure loses the
others.
"""

from collections import Counter
from decimal import Decimal

from cdc_ld.kinds.differences import differences
from cdc_ld.model.advice import option
from cdc_ld.model.entry import Entry
from cdc_ld.model.problems import Problem, counted, quoted
from cdc_ld.model.reports import TabularReport
from cdc_ld.rdf.terms import Nodes, parse_lines

_MAX_NAMED = 5


class DroppedFields:
    """Collects the figures that corrections drop, grouped by file and by set of figures."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, tuple[str, ...]], Entry] = {}
        self._counts: Counter[tuple[str, tuple[str, ...]]] = Counter()

    def compare(self, entry: Entry, before: Nodes, lines: str) -> None:
        """Record the figures that the stored report `before` has and the new `lines` lack."""
        stated = {tuple(line.split(" ", 2)[:2]) for line in lines.split("\n")}
        if all((f"<{s}>", f"<{p}>") in stated for s, node in before.items() for p in node):
            return  # the usual case, which needs no parsing: no property was dropped
        labels = tuple(
            change.label
            for change in differences(before, parse_lines(lines))
            if not change.after and type(change.before[0]) in (int, Decimal)
        )
        if labels:
            self._first.setdefault((entry.location.file, labels), entry)
            self._counts[entry.location.file, labels] += 1

    def warnings(self) -> list[Problem]:
        """Return one warning for each group, located at its first report."""
        return [
            _warning(self._first[file, labels], labels, reports)
            for (file, labels), reports in self._counts.items()
        ]


def _warning(entry: Entry, labels: tuple[str, ...], reports: int) -> Problem:
    names = ", ".join(map(quoted, labels[:_MAX_NAMED]))
    if more := labels[_MAX_NAMED:]:
        names += f" and {len(more):,} more"
    also = f" The same in {counted(reports - 1, 'more report')}." if reports > 1 else ""
    merge = f", or use {option('merge', True)}" if isinstance(entry.report, TabularReport) else ""
    return entry.location.warning(
        "dropped-figures",
        f"this replaces a report, and lacks {counted(len(labels), 'figure')} that it had: {names}. "
        "A correction replaces the whole report, so give every figure that still holds"
        f"{merge}.{also}",
    )
