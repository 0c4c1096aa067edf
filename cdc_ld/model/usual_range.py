"""The rule for which figures are far outside a hospital's own history.

A figure is compared with the same figure in the hospital's previous 14 reports. Up to two of those
at each end are set aside if they are far from the rest. So one slip does not hide the next, and a
lasting change is usual after three reports.
"""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass

WINDOW = 14
"""How many earlier reports give the usual range."""
_SET_ASIDE = 2
_FEW = _SET_ASIDE + 1
ENOUGH = 2 * _SET_ASIDE + 1
"""With under `_FEW` earlier reports, later ones are added until there are this many."""
_NEW_UNIT = 500
"""A steady figure that has been 0 may rise to anything below this: a unit has opened."""


@dataclass(frozen=True, slots=True)
class Tolerance:
    """How far one sort of figure may move."""

    factor: float
    margin: float
    """A difference below this is never unusual, because small counts multiply by chance."""
    is_steady: bool
    """False for a count that can fall to nothing, and that says little of a month later."""

    def is_far(self, smaller: float, larger: float) -> bool:
        """Return whether the second figure is far above the first."""
        return larger > smaller * self.factor and larger - smaller >= self.margin


CAPACITY = Tolerance(factor=4, margin=20, is_steady=True)
OCCUPANCY = Tolerance(factor=5, margin=50, is_steady=True)
PATIENTS = Tolerance(factor=5, margin=50, is_steady=False)
_WEEK_APART = Tolerance(factor=8, margin=50, is_steady=False)
"""For patients, if no other report is within five days. An outbreak can grow that fast."""


@dataclass(frozen=True, slots=True)
class Unusual:
    """A figure that is far outside the usual range of some other reports."""

    index: int
    value: float
    low: float
    high: float

    @property
    def factor(self) -> float:
        """Return about how many times too high or too low the figure is."""
        return max((self.value + 1) / (self.high + 1), (self.low + 1) / (self.value + 1))


def unusual_figures(
    days: Sequence[float],
    values: Sequence[float],
    stored: Container[int],
    tolerance: Tolerance,
    step: int,
) -> Iterator[Unusual]:
    """Yield the new figures that are unusual, among all of one field at one hospital.

    The figures are in order of their `days`, which are ordinals. `stored` has the indexes of those
    that are already published. `step` is the days from one report to the next.
    """
    for index in _jumps(values, tolerance):
        if index in stored:
            continue
        others = _neighbours(index, len(values), stored, tolerance)
        value, limit = values[index], tolerance
        if not tolerance.is_steady:
            others = [n for n in others if abs(days[n] - days[index]) <= 2 * WINDOW * step]
            if all(abs(days[n] - days[index]) > 5 for n in others):
                limit = _WEEK_APART
        if not others or (len(others) == 1 and others[0] > index and others[0] not in stored):
            continue  # of two new figures that disagree, only the later is named
        if len(others) == 2 and others[0] in stored:  # of two that disagree, trust the first
            low, high = _widened(values[others[0]], values[others[0]], [values[others[1]]], limit)
        else:
            low, high = _usual_range(sorted(values[n] for n in others), limit)
        is_new_unit = limit.is_steady and not high and value < _NEW_UNIT
        is_high = limit.is_far(high, value) and not is_new_unit
        if is_high or (limit.is_steady and limit.is_far(value, low)):
            yield Unusual(index, value, low, high)


def _jumps(values: Sequence[float], tolerance: Tolerance) -> list[int]:
    """Return the indexes that need a closer look. This is the quick test, for large files.

    Only two figures are ever set aside, so an unusual one is far from one of the last three.
    """
    factor, margin = tolerance.factor, tolerance.margin
    is_two_sided, found = tolerance.is_steady, []
    if len(values) > _FEW:
        a, b, c = values[:_FEW]
        for index, value in enumerate(values[_FEW:], _FEW):
            if (value >= margin and ((low := value / factor) >= a or low >= b or low >= c)) or (
                is_two_sided and ((high := value * factor) < a or high < b or high < c)
            ):
                found.append(index)
            a, b, c = b, c, value
    return [*range(min(_FEW, len(values))), *found]


def _neighbours(index: int, total: int, stored: Container[int], tolerance: Tolerance) -> list[int]:
    """Return the indexes of the figures that one is compared with."""
    earlier = list(range(max(index - WINDOW, 0), index))
    if index >= _FEW:
        return earlier
    later = list(range(index + 1, min(index + 1 + 2 * WINDOW, total)))
    published = [n for n in later if n in stored]
    # A file whose every row is wrong must not vouch for itself.
    if any(n in stored for n in earlier) or (published and tolerance.is_steady):
        later = published
    return earlier + later[: ENOUGH - index]


def _usual_range(ordered: Sequence[float], tolerance: Tolerance) -> tuple[float, float]:
    """Return the least and greatest of some sorted figures, apart from a few that are far out."""
    aside = min(_SET_ASIDE, (len(ordered) - 1) // 2)
    ends = [*reversed(ordered[:aside]), *ordered[len(ordered) - aside :]]
    return _widened(ordered[aside], ordered[-1 - aside], ends, tolerance)


def _widened(
    low: float, high: float, figures: Sequence[float], tolerance: Tolerance
) -> tuple[float, float]:
    """Return a range, widened by each figure in turn that is not far from it, as growth is."""
    for figure in figures:
        if not (tolerance.is_far(high, figure) or tolerance.is_far(figure, low)):
            low, high = min(low, figure), max(high, figure)
    return low, high
