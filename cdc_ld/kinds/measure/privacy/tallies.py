"""A tally: the counts of one set of patients in each stratum of one stratifier."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cdc_ld.kinds.measure import codes
from cdc_ld.model.privacy import Privacy

_MAX_UNMATCHED_STRATA = 12
REST = ""
"""The stratum of the patients who are in the total, but in no stratum that is listed."""


@dataclass(frozen=True, slots=True)
class Tally:
    """One set of patients, counted by stratum."""

    stratifier: str
    cells: Mapping[str, int]

    def __sub__(self, other: "Tally") -> "Tally":
        strata = self.cells.keys() | other.cells.keys()
        cells = {each: self.cells.get(each, 0) - other.cells.get(each, 0) for each in strata}
        return Tally(self.stratifier, cells)

    @property
    def total(self) -> int:
        """Return the number of patients."""
        return sum(self.cells.values())

    @property
    def only_stratum(self) -> str | None:
        """Return the stratum that has all the patients, if one does."""
        occupied = [stratum for stratum, count in self.cells.items() if count]
        return occupied[0] if len(occupied) == 1 and occupied != [REST] else None

    def differs_by_few(self, other: "Tally", privacy: Privacy) -> bool:
        """Return whether the two may count nearly the same patients in some stratum.

        A sender's own strata may overlap any that its tally does not list: "0 to 27" differs from
        "under 20" and "20 to 29" together only by those of 28 and 29.
        """
        if not may_overlap(self.stratifier, other.stratifier):
            return False
        shared = self.cells.keys() & other.cells.keys()
        shared = shared if self.stratifier == other.stratifier else set()
        if any(privacy.is_small(self.cells[each] - other.cells[each]) for each in shared):
            return True
        rests = [{s: n for s, n in t.cells.items() if n and s not in shared} for t in (self, other)]
        standard = codes.STRATA.get(self.stratifier, ())
        if self.stratifier == other.stratifier and all(s in standard for r in rests for s in r):
            return False
        if max(map(len, rests)) > _MAX_UNMATCHED_STRATA:
            return True
        own, others = (_subset_sums(list(rest.values())) for rest in rests)
        reach = privacy.threshold
        return any(
            near != n
            for n in own
            for near in others[bisect_left(others, n - reach) : bisect_right(others, n + reach)]
        )


def _subset_sums(counts: Sequence[int]) -> list[int]:
    sums = {0}
    for count in counts:
        sums |= {each + count for each in sums}
    return sorted(sums)


def may_overlap(stratifier: str, other: str) -> bool:
    """Return whether two stratifiers may be about one trait. A sender's own may be about any."""
    return stratifier == other or not (stratifier in codes.STRATA and other in codes.STRATA)
