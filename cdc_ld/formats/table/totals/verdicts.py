"""Decides which rows of a table are totals, from their labels and their figures."""

import enum
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence

from cdc_ld.formats.table.totals.labels import Label
from cdc_ld.formats.table.totals.subjects import Subject
from cdc_ld.formats.table.totals.sum_search import SampleRow, sums_among


class Verdict(enum.Enum):
    """What is done with a row that may be a total. The value says why, after the row's name."""

    TOTAL = "is a total"
    UNSURE_LABEL = "is labelled like a total, but its figures are not the sum of other rows"
    UNSURE_FIGURES = "may be a total, because its figures are the sum of other rows"
    CHANCE = "has figures that are the sum of other rows"
    PLACE = "is named like a place or a group of hospitals"

    @property
    def is_refusal(self) -> bool:
        """Return whether the row is refused until the user says what it is."""
        return self in (Verdict.UNSURE_LABEL, Verdict.UNSURE_FIGURES)


def judge(samples: Iterable[Sequence[SampleRow]]) -> dict[Subject, Verdict]:
    """Return the verdict on each subject that may be a total, unless its label alone proves it.

    Each sample holds rows that could add up to each other, in the table's order. A subject must be
    a sum in most of its samples.
    """
    seen: Counter[Subject] = Counter()
    matched: Counter[Subject] = Counter()
    evidence: dict[Subject, dict[Hashable, int]] = defaultdict(dict)
    verdicts: dict[Subject, Verdict] = {}
    for rows in samples:
        found = sums_among(rows)
        for row in rows:
            seen[row.subject] += row.has_figure or row in found
            if row in found:
                matched[row.subject] += 1
                evidence[row.subject][tuple(row.figures)] = found[row]
    for subject, times in seen.items():
        if subject.label is Label.LIKELY_TOTAL:
            is_sum = matched[subject] * 2 >= times  # so is a row of zeros
            verdicts[subject] = Verdict.TOTAL if is_sum else Verdict.UNSURE_LABEL
        elif not subject.text:
            verdicts |= {subject: Verdict.TOTAL} if 0 < matched[subject] == times else {}
        elif matched[subject] * 2 > times and subject.label is not Label.TOTAL:
            is_doubted = sum(evidence[subject].values()) >= subject.evidence_needed
            verdicts[subject] = Verdict.UNSURE_FIGURES if is_doubted else Verdict.CHANCE
        elif subject.is_place:
            verdicts[subject] = Verdict.PLACE
    return verdicts
