"""A reader who solves a census's public counts as linear equations, to find a few patients' level.

It knows nothing of how levels nest, and shares no code with the rules that it tests.
"""

from collections import defaultdict
from fractions import Fraction
from itertools import combinations

from tests.privacy.public_censuses import BOTH, CONFIRMED, SUSPECTED

NEIGHBOURING_DAYS = 14
_COUNT = "count"


def _reduced(row, basis):
    """Eliminate each pivot of the basis from the row, which maps a cell to its coefficient."""
    for pivot, other in basis:
        if factor := row.get(pivot):
            row = {k: row.get(k, 0) - factor * other.get(k, 0) for k in row.keys() | other.keys()}
    return {key: value for key, value in row.items() if value}


def determined(census):
    """Return every sum that the public counts determine, by statuses and then by set of levels."""
    basis = []
    for cells, count in census.sums.items():
        row = _reduced(dict.fromkeys(cells, 1) | {_COUNT: count}, basis)
        assert row.keys() != {_COUNT}, f"the counts of {census} contradict each other"
        if row:
            pivot = min(row.keys() - {_COUNT})
            scale = row[pivot] if abs(row[pivot]) == 1 else 1 / Fraction(row[pivot])
            basis.append((pivot, {key: value * scale for key, value in row.items()}))
    found = {statuses: {} for statuses in (CONFIRMED, SUSPECTED, BOTH)}
    for statuses, sums in found.items():
        for size in range(1, len(census.levels) + 1):
            for levels in combinations(census.levels, size):
                rest = _reduced({(level, s): 1 for level in levels for s in statuses}, basis)
                if rest.keys() <= {_COUNT}:
                    sums[frozenset(levels)] = -rest.get(_COUNT, 0)
    return found


def _narrowest(sums, census):
    """Yield the sums that have no other inside them, except the hospital's public total."""
    for levels, count in sums.items():
        if levels != census.within("inpatients") and not any(other < levels for other in sums):
            yield sorted(levels), count


def sums_of_levels(censuses):
    for census in censuses:
        for statuses, sums in determined(census).items():
            for levels, count in _narrowest(sums, census):
                yield f"{statuses} in {levels}, {census}", count


def changes_in_sums_of_levels(censuses):
    for (a, first), (b, second) in combinations([(c, determined(c)) for c in censuses], 2):
        if abs(b.time.date() - a.time.date()).days <= NEIGHBOURING_DAYS:
            for statuses, before in first.items():
                after = second[statuses]
                changes = {key: after[key] - before[key] for key in before.keys() & after.keys()}
                for levels, count in _narrowest(changes, a):
                    yield f"{statuses} in {levels}, from {a} to {b}", count


def admissions(censuses):
    known = [census for census in censuses if census.admissions is not None]
    for census in known:
        yield f"admissions, {census}", census.admissions
    for a, b in combinations(known, 2):
        if a.time.date() == b.time.date():
            yield f"admissions, from {a} to {b}", b.admissions - a.admissions


SUBTRACTIONS = (sums_of_levels, changes_in_sums_of_levels, admissions)


def recovered(censuses, subtraction, threshold=10):
    """Return a description of each small cell that the subtraction gives."""
    hospitals = defaultdict(list)
    for census in censuses:
        hospitals[census.hospital].append(census)
    return [
        f"{what}: {count}"
        for each in hospitals.values()
        for what, count in subtraction(each)
        if 1 <= abs(count) <= threshold
    ]
