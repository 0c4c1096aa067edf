"""Publishes invented bed extracts, and tries to recover a small cell from all that is public."""

import pytest

from cdc_ld import Site
from tests.privacy import census_reader as reader
from tests.privacy.invented_beds import history
from tests.privacy.public_censuses import from_sparql
from tests.privacy.publishing import command, extracted, submit

CENSUSES, ROUNDS = 5, 3
# Each seed is one hospital, so that many seeds share the cost of a submission.
QUICK_SEEDS, SLOW_SEEDS = (3, 7), range(8, 18)


@pytest.fixture(
    scope="module",
    params=[
        pytest.param(QUICK_SEEDS, id="few"),
        pytest.param(SLOW_SEEDS, id="many", marks=pytest.mark.slow),
    ],
)
def sites(request, tmp_path_factory):
    """Two sites with the same submissions: one with the default threshold, and one with 0."""
    folder = tmp_path_factory.mktemp("censuses")
    histories = {str(1000 + seed): history(seed, CENSUSES, ROUNDS) for seed in request.param}
    submissions = extracted(Site(folder / "unused"), histories)
    protected = submit(Site(folder / "protected"), submissions)
    return protected, submit(Site(folder / "open"), submissions, threshold=0)


@pytest.fixture(scope="module")
def censuses(sites):
    return [from_sparql(site) for site in sites]


def test_many_counts_above_zero_are_published(censuses):
    protected, unprotected = (
        sum(count > 0 for census in each for count in census.sums.values()) for each in censuses
    )
    assert unprotected / 3 < protected < unprotected


@pytest.mark.parametrize("subtraction", reader.SUBTRACTIONS)
def test_a_small_cell_is_recovered_only_from_the_unprotected_site(censuses, subtraction):
    protected, unprotected = censuses
    assert reader.recovered(unprotected, subtraction)
    assert reader.recovered(protected, subtraction) == []


def test_check_warns_only_about_the_unprotected_site_and_changes_nothing(sites, censuses):
    protected, unprotected = sites
    assert "0 errors, 0 warnings" in command(protected, "check")
    warnings = command(unprotected, "check")
    for census in censuses[1]:
        if reader.recovered([census], reader.sums_of_levels):
            assert (
                f"/hospitals/{census.hospital}/censuses/{census.time:%Y-%m-%dT%H%M%S}" in warnings
            )
    assert sorted(from_sparql(unprotected), key=str) == sorted(censuses[1], key=str)
