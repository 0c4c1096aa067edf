"""Finds, among the rows of one day, those whose figures are the sum of other rows.

A match is weighed as *evidence*: the number of different figures that match, times the rows added
beyond the first. A sum that had to be searched for among many counts for less, because some such
sum will match by chance.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations, product

from cdc_ld.formats.table.totals.labels import Label
from cdc_ld.formats.table.totals.subjects import Subject

Number = int | Decimal
WITHHELD = -1
"""Stands for a suppressed figure, which adds an unknown amount to a sum."""

_Sums = Sequence[tuple[Number, int, int]]
"""For each column: its sum, how many of its figures are above 0, and how many are withheld."""

_ROUNDING = Decimal("0.05")
_MAX_WORDS, _FEW_ROWS = 8, 30


@dataclass(frozen=True, slots=True, eq=False)
class SampleRow:
    """The figures of one subject on one day, and the texts, in lower case, that group it."""

    subject: Subject
    figures: Sequence[Number]
    """A blank is 0, as it is in a spreadsheet's sum."""
    stated: Sequence[int]
    """The indexes of the figures that are neither blank nor withheld."""
    groups: Sequence[str]

    @property
    def is_labelled(self) -> bool:
        """Return whether the row's label keeps it out of the sums of others."""
        return self.subject.label >= Label.LIKELY_TOTAL or not self.subject.text

    @property
    def has_figure(self) -> bool:
        """Return whether any figure is above 0."""
        return max(self.figures) > 0


def sums_among(rows: Sequence[SampleRow]) -> dict[SampleRow, int]:
    """Return the rows that are the sum of others, each with the evidence for that."""
    found = dict(_adjacent_sums(rows[::-1])) | dict(_adjacent_sums(rows))
    found |= dict(_distant_sums(rows, found))
    unlabelled = [row for row in rows if not row.is_labelled]
    parts = [row for row in unlabelled if row not in found or row.subject.label is Label.HOSPITAL]
    wholes = [(_add(each), set(each)) for each in (parts, unlabelled)[: 1 + (parts != unlabelled)]]
    doubtful = any(Label.HOSPITAL < row.subject.label < Label.TOTAL for row in rows)
    groups = _Groups(parts if doubtful else ())
    for row in rows:
        if row.subject.label is Label.TOTAL or not row.has_figure:
            continue
        evidence = [_weigh(row, sums, row in members) for sums, members in wholes]
        if row.subject.label is not Label.HOSPITAL:
            # Beside subtotals that were not found, a total is half the sum of the other rows.
            halves = (_match(row, sums, row in members, times=2) for sums, members in wholes)
            evidence += [figures for figures, terms in halves if figures > 1 and terms > 3]
            evidence.append(groups.evidence(row, row in wholes[0][1]))
        if any(evidence):
            found[row] = max(*evidence, found.get(row, 0))
    places = [row for row in rows if row.subject.is_place]
    if sum(row in found for row in places) >= max(2, len(places) / 2):
        found = dict.fromkeys(places, 1) | found  # the table has a subtotal for each place
    return found


def _add(rows: Iterable[SampleRow]) -> _Sums:
    columns = zip(*(row.figures for row in rows), strict=True)
    return [
        (sum(own) + withheld, len(own) - own.count(0) - withheld, withheld)
        for own in columns
        for withheld in [own.count(WITHHELD)]
    ]


def _match(row: SampleRow, sums: _Sums, is_member: bool = False, times: int = 1) -> tuple[int, int]:
    """Return how many different figures of a row are these sums, and of how many other rows.

    Both are 0 if any figure differs. With `is_member`, the row is one of those that were added.
    """
    matched, others = set(), 0
    for index in row.stated if sums else ():
        (total, terms, withheld), figure = sums[index], row.figures[index]
        excess = figure * (times + is_member) - total
        slack = 0 if isinstance(excess, int) else _ROUNDING * (terms + 1)
        if excess < -slack or (excess > slack and not withheld):
            return 0, 0
        if figure and not withheld:
            matched.add(figure)
            others = max(others, terms - is_member)
    return len(matched), others


def _is_enough(row: SampleRow, figures: int, others: int) -> bool:
    """Return whether a sum has enough rows. A row that only equals another is rarely its total."""
    return others > 1 or (others == 1 and (row.is_labelled or row.subject.is_place * figures > 1))


def _weigh(row: SampleRow, sums: _Sums, is_member: bool = False) -> int:
    figures, others = _match(row, sums, is_member)
    return figures * max(others - 1, 1) if _is_enough(row, figures, others) else 0


class _RunningSums:
    """The sums of the first rows, for each number of them, from which any run's sums follow."""

    def __init__(self, width: int) -> None:
        self.size = 0
        self._totals: list[list[Number]] = [[0] for _ in range(width)]
        self._terms = [[0] for _ in range(width)]
        self._withheld = [[0] for _ in range(width)]

    def add(self, row: SampleRow) -> None:
        """Add the next row."""
        self.size += 1
        columns = zip(row.figures, self._totals, self._terms, self._withheld, strict=True)
        for figure, totals, terms, withheld in columns:
            totals.append(totals[-1] + figure if figure > 0 else totals[-1])
            terms.append(terms[-1] + (figure > 0))
            withheld.append(withheld[-1] + (figure < 0))

    def between(self, start: int, end: int) -> _Sums:
        """Return the sums of the rows from `start` up to `end`."""
        columns = zip(self._totals, self._terms, self._withheld, strict=True)
        return [(a[end] - a[start], b[end] - b[start], c[end] - c[start]) for a, b, c in columns]

    def ends(self, row: SampleRow, position: int, sign: int) -> set[int]:
        """Return where a run from `position` may end if it adds up to the row. -1 runs upward."""
        found = set()
        for index in (index for index in row.stated if row.figures[index]):
            totals = self._totals[index]
            target = totals[position] + sign * row.figures[index]
            slack = 0 if isinstance(target, int) else 10 * _ROUNDING
            first, after = bisect_left(totals, target - slack), bisect_right(totals, target + slack)
            found |= {first, after - 1} if first < after else set()
            if not self._withheld[index][-1]:
                break
        return found


def _adjacent_sums(rows: Sequence[SampleRow]) -> Iterator[tuple[SampleRow, int]]:
    """Yield each row that is the sum of some rows just above it, with the evidence."""
    running, boundary = _RunningSums(len(rows[0].figures)), 0
    for row in rows:
        label, evidence = row.subject.label, 0
        for start in running.ends(row, running.size, -1) if label is not Label.TOTAL else ():
            sums = running.between(start, running.size)
            if start in (0, boundary) and label is not Label.HOSPITAL:
                evidence = max(evidence, _weigh(row, sums))
            else:
                evidence = max(evidence, _weigh_searched(row, sums, len(rows)))
        if evidence:
            yield row, evidence
        if row.is_labelled or (evidence and label is not Label.HOSPITAL):
            boundary = running.size
        else:
            running.add(row)


def _distant_sums(
    rows: Sequence[SampleRow], found: dict[SampleRow, int]
) -> Iterator[tuple[SampleRow, int]]:
    """Yield subtotals that stand together, each the sum of the rows after those of the last."""
    candidates = [
        r for r in rows if Label.HOSPITAL < r.subject.label < Label.TOTAL and r not in found
    ]
    running, start = _RunningSums(len(rows[0].figures)), 0
    positions = {}
    for row in rows if candidates else ():
        positions[row] = running.size
        if not row.is_labelled and row not in found:
            running.add(row)
    for row in candidates:
        for end in running.ends(row, start, 1):
            is_outside = row.is_labelled or not start <= positions[row] < end
            sums = running.between(start, end)
            if is_outside and (evidence := _weigh_searched(row, sums, len(rows))):
                yield row, evidence
                start = end
                break


def _weigh_searched(row: SampleRow, sums: _Sums, size: int) -> int:
    """Return the evidence of a sum that is one of many that were tried, among `size` rows."""
    figures, others = _match(row, sums)
    if not _is_enough(row, figures, others):
        return 0
    if figures == 1:
        return others > 1 and (row.subject.is_place or row.subject.label is Label.LIKELY_TOTAL)
    evidence = figures - (size > _FEW_ROWS)
    return 0 if row.subject.label is Label.HOSPITAL and evidence < 2 else evidence


class _Groups:
    """The rows of one sample, by the text that they have in each column, such as their county."""

    def __init__(self, rows: Iterable[SampleRow]) -> None:
        self._members: dict[tuple[int, str], list[SampleRow]] = defaultdict(list)
        self._sums: dict[tuple[int, str], _Sums] = {}
        for row in rows:
            for group in enumerate(row.groups):
                self._members[group].append(row)

    def evidence(self, row: SampleRow, is_member: bool) -> int:
        """Return the evidence that a row is the sum of its own group, or of one in its name."""
        own = {group for group in enumerate(row.groups) if group[1]}
        words = row.subject.text.casefold().split()[:_MAX_WORDS]
        spans = combinations(range(len(words) + 1), 2)
        phrases = {" ".join(words[start:end]).strip("(),:") for start, end in spans} - {""}
        named = product(range(len(row.groups)), phrases)
        groups = [group for group in (*own, *named) if group in self._members]
        for group in groups:
            if group not in self._sums:
                self._sums[group] = _add(self._members[group])
        return max((_weigh(row, self._sums[g], is_member and g in own) for g in groups), default=0)
