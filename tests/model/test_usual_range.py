"""Which figures are far outside a hospital's own history."""

import pytest

from cdc_ld.model.usual_range import CAPACITY, OCCUPANCY, PATIENTS, unusual_figures

USUAL = [100, 300, 200, 150, 250, 200, 120]


def flagged(tolerance, stored, new, step=1):
    values = [*stored, *new]
    days = range(0, len(values) * step, step)
    return [u.value for u in unusual_figures(days, values, range(len(stored)), tolerance, step)]


@pytest.mark.parametrize(
    ("tolerance", "stored", "new", "expected"),
    [
        (CAPACITY, USUAL, [9000], [9000]),
        (CAPACITY, USUAL, [20], [20]),
        (CAPACITY, USUAL, [600], []),  # surge beds
        (CAPACITY, [200], [9000], [9000]),
        (CAPACITY, [], [200, 9000], [9000]),
        (CAPACITY, [], [9000, 200, 210], [9000]),
        (CAPACITY, [], [200, 20, 210], [20]),
        (CAPACITY, [200, 9000], [9000], [9000]),  # a stored slip hides nothing
        (CAPACITY, [*USUAL, 9000, 8000], [9000, 200], [9000]),
        (CAPACITY, [*USUAL, 9000], [200], []),
        (CAPACITY, USUAL, [2000] * 20, [2000] * 3),  # a lasting change
        (CAPACITY, [200], [9000] * 20, [9000] * 2),
        (CAPACITY, [2, 2, 2], [20], []),  # small counts
        (CAPACITY, [0, 0, 0], [40], []),  # a unit opens
        (CAPACITY, [0, 0, 0], [9000], [9000]),
        (OCCUPANCY, USUAL, [0], [0]),
        (PATIENTS, USUAL, [0], []),
        (PATIENTS, [0, 1, 0], [45], []),
        (PATIENTS, [20, 25, 22], [230], [230]),
        (PATIENTS, [0] * 14, [2**n for n in range(12)], []),  # doubling every day
        (PATIENTS, [], [3**n for n in range(8)], []),
    ],
)
def test_slips_are_unusual_and_real_changes_are_not(tolerance, stored, new, expected):
    assert flagged(tolerance, stored, new) == expected


def test_an_outbreak_may_grow_further_in_a_week_than_in_a_day():
    assert flagged(PATIENTS, [10, 12, 11], [80]) == [80]
    assert flagged(PATIENTS, [10, 12, 11], [80, 500], step=7) == []


def test_only_a_steady_figure_is_compared_with_last_years():
    days, values = [0, 1, 2, 400], [20, 20, 20, 900]
    for tolerance, expected in ((PATIENTS, 0), (CAPACITY, 1)):
        assert len(list(unusual_figures(days, values, range(3), tolerance, 1))) == expected
