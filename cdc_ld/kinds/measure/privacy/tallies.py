"""A tally: the counts of one set of patients in each stratum of one stratifier."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

from cdc_ld.kinds.measure import codes

Number = int | Decimal
REST = ""
"""The stratum of the patients who are in the total, but in no stratum that is listed."""


@dataclass(frozen=True, slots=True)
class Tally:
    """One set of patients, counted by stratum."""

    stratifier: str
    cells: Mapping[str, Number]

    def __sub__(self, other: "Tally") -> "Tally":
        strata = self.cells.keys() | other.cells.keys()
        cells = {each: self.cells.get(each, 0) - other.cells.get(each, 0) for each in strata}
        return Tally(self.stratifier, cells)

    @property
    def total(self) -> Number:
        """Return the number of patients."""
        return sum(self.cells.values())

    @property
    def only_stratum(self) -> str | None:
        """Return the stratum that has all the patients, if one does."""
        occupied = [stratum for stratum, count in self.cells.items() if count]
        return occupied[0] if len(occupied) == 1 and occupied != [REST] else None

    def differences(self, other: "Tally") -> Iterator[Number]:
        """Yield the difference of each two cells that may count nearly the same patients.

        A sender's own stratum may overlap any stratum that its tally does not list: "0 to 17"
        differs from "under 20" only by those of 18 and 19.
        """
        if not may_overlap(self.stratifier, other.stratifier):
            return
        own, others = self.cells, other.cells
        shared = own.keys() & others.keys() if self.stratifier == other.stratifier else set()
        yield from (own[stratum] - others[stratum] for stratum in shared)
        for first, second in product(own.keys() - shared, others.keys() - shared):
            if not (self._is_standard(first) and other._is_standard(second)):
                yield own[first] - others[second]

    def _is_standard(self, stratum: str) -> bool:
        return stratum in codes.STRATA.get(self.stratifier, ())


def may_overlap(stratifier: str, other: str) -> bool:
    """Return whether two stratifiers may be about one trait. A sender's own may be about any."""
    return stratifier == other or not (stratifier in codes.STRATA and other in codes.STRATA)
