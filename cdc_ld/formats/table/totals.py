"""Decides which rows of a table are totals, from their labels and their figures."""

import enum
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations, product

from cdc_ld.formats.table.total_labels import Label

Number = int | Decimal

# The figures that must match, times the rows added beyond the first, before a row that looks like a
# hospital is doubted. Below this, a match is too likely to be chance, and gives only a warning.
HOSPITAL_EVIDENCE, ID_EVIDENCE, WARD_EVIDENCE = 4, 8, 2
_MAX_WORDS, _MAX_RUN = 8, 500


class Verdict(enum.Enum):
    """What is done with a row that may be a total."""

    TOTAL = enum.auto()
    """It is skipped."""
    UNSURE_LABEL = enum.auto()
    """It is refused: it is labelled like a total, but its figures are no sum."""
    UNSURE_FIGURES = enum.auto()
    """It is refused: its figures are a sum, but it is not labelled like a total."""
    CHANCE = enum.auto()
    """It is published, with a warning that its figures are a sum."""


@dataclass(frozen=True, slots=True, eq=False)
class Subject:
    """What some rows are about: a hospital, a ward or a total."""

    text: str
    """Its name, or else its id. It is empty if the rows have neither."""
    label: Label
    evidence_needed: int = HOSPITAL_EVIDENCE


@dataclass(frozen=True, slots=True, eq=False)
class SampleRow:
    """The figures of one subject on one day, and the texts, in lower case, that group it."""

    subject: Subject
    figures: Sequence[Number | None]
    groups: Sequence[str]

    @property
    def is_labelled(self) -> bool:
        """Return whether the row's label keeps it out of the sums of others."""
        return self.subject.label >= Label.LIKELY_TOTAL or not self.subject.text


class _Sum:
    """The sums of some rows' figures, in which a blank counts as 0, as it does in a spreadsheet."""

    def __init__(self, rows: Iterable[SampleRow] = ()) -> None:
        columns = zip(*(row.figures for row in rows), strict=True)
        terms = [list(filter(None, column)) for column in columns]
        self._sums: dict[int, tuple[Number, int]] = {
            index: (sum(own), len(own)) for index, own in enumerate(terms)
        }
        """For each column, its sum and how many of its figures are not 0."""

    def add(self, row: SampleRow) -> None:
        """Add a row."""
        for index, figure in enumerate(row.figures):
            if figure:
                total, terms = self._sums.get(index, (0, 0))
                self._sums[index] = total + figure, terms + 1

    def evidence(self, row: SampleRow, is_member: bool = False) -> int:
        """Return how strongly a row's figures match the sum of the other rows, or 0 if they do not.

        With `is_member`, the row is one of those that were added.
        """
        others = 0
        for index, figure in enumerate(row.figures):
            if figure is not None:
                total, terms = self._sums.get(index, (0, 0))
                slack = 0 if isinstance(figure + total, int) else Decimal("0.05") * (terms + 1)
                if not -slack <= total - figure * (1 + is_member) <= slack:
                    return 0
                others = max(others, terms - is_member)
        if others < (1 if row.is_labelled else 2):
            return 0
        return len(set(filter(None, row.figures))) * max(others - 1, 1)


class _Groups:
    """The rows of one sample, by the text that they have in each column, such as their county."""

    def __init__(self, rows: Iterable[SampleRow]) -> None:
        self._members: dict[tuple[int, str], list[SampleRow]] = defaultdict(list)
        self._sums: dict[tuple[int, str], _Sum] = {}
        for row in rows:
            for group in enumerate(row.groups):
                self._members[group].append(row)

    def evidence(self, row: SampleRow, is_member: bool) -> int:
        """Return the evidence that a row is the sum of its own group, or of one in its name."""
        own = {group for group in enumerate(row.groups) if group[1]}
        words = row.subject.text.casefold().split()[:_MAX_WORDS]
        phrases = {
            " ".join(words[a:b]).strip("(),:") for a, b in combinations(range(len(words) + 1), 2)
        }
        named = product(range(len(row.groups)), phrases - {""})
        groups = [group for group in (*own, *named) if group in self._members]
        for group in groups:
            if group not in self._sums:
                self._sums[group] = _Sum(self._members[group])
        return max((self._sums[g].evidence(row, is_member and g in own) for g in groups), default=0)


def judge(samples: Iterable[Sequence[SampleRow]]) -> dict[Subject, Verdict]:
    """Return the verdict on each subject that may be a total, unless its label alone proves it.

    Each sample holds rows that could add up to each other, in the table's order. A subject must be
    a sum in most of its samples.
    """
    seen: Counter[Subject] = Counter()
    matches: dict[Subject, dict[Hashable, int]] = defaultdict(dict)
    matched: Counter[Subject] = Counter()
    for rows in samples:
        found = _sums_among(rows)
        for row in rows:
            seen[row.subject] += any(row.figures)
            if row in found:
                matched[row.subject] += 1
                matches[row.subject][tuple(row.figures)] = found[row]
    verdicts = {}
    for subject, times in seen.items():
        is_sum = matched[subject] > 0 and matched[subject] * 2 >= times
        evidence = sum(matches[subject].values())
        if subject.label is Label.LIKELY_TOTAL:
            verdicts[subject] = Verdict.TOTAL if is_sum else Verdict.UNSURE_LABEL
        elif not subject.text:
            verdicts |= {subject: Verdict.TOTAL} if is_sum and matched[subject] == times else {}
        elif is_sum and matched[subject] * 2 > times and subject.label is not Label.TOTAL:
            is_doubted = subject.label is Label.PLAIN or evidence >= subject.evidence_needed
            verdicts[subject] = Verdict.UNSURE_FIGURES if is_doubted else Verdict.CHANCE
    return verdicts


def _sums_among(rows: Sequence[SampleRow]) -> dict[SampleRow, int]:
    """Return the rows that are the sum of others, each with the evidence for that."""
    doubtful = [row for row in rows if row.subject.label in (Label.PLAIN, Label.LIKELY_TOTAL)]
    found = dict(_subtotals(rows)) | dict(_subtotals(rows[::-1])) if doubtful else {}
    parts = dict.fromkeys(row for row in rows if not row.is_labelled and row not in found)
    whole, groups = _Sum(parts), _Groups(parts if doubtful else ())
    for position, row in enumerate(rows):
        if row in found or row.subject.label is Label.TOTAL or not any(row.figures):
            continue
        evidence = whole.evidence(row, row in parts)
        if not evidence and row.subject.label is not Label.HOSPITAL:
            evidence = groups.evidence(row, row in parts)
        if not evidence and row.subject.label is Label.LIKELY_TOTAL:
            runs = (
                rows[position + 1 : position + _MAX_RUN],
                rows[max(position - _MAX_RUN, 0) : position][::-1],
            )
            evidence = max(_run_evidence(row, run) for run in runs)
        if evidence:
            found[row] = evidence
    return found


def _subtotals(rows: Sequence[SampleRow]) -> Iterator[tuple[SampleRow, int]]:
    """Yield each row that is the sum of the rows since the last total, with the evidence."""
    block = _Sum()
    for row in rows:
        evidence = 0 if row.subject.label is Label.HOSPITAL else block.evidence(row)
        if evidence:
            yield row, evidence
        if evidence or row.is_labelled:
            block = _Sum()
        else:
            block.add(row)


def _run_evidence(row: SampleRow, run: Sequence[SampleRow]) -> int:
    """Return the evidence that a row is the sum of some of the rows that start this run."""
    block = _Sum()
    for other in run:
        if not other.is_labelled:
            block.add(other)
            if evidence := block.evidence(row):
                return evidence
    return 0
