"""Publishes invented patients, and tries to recover a small cell from everything that is public."""

from dataclasses import replace

import pytest

from cdc_ld import Site
from tests.privacy import report_reader as reader
from tests.privacy.invented_patients import day, history
from tests.privacy.public_reports import from_fhir, from_sparql, published
from tests.privacy.publishing import command, measured, publish_directly, submit

MEASURE = "ComputableCDCPatientImpactAndHospitalCapacity"
# Each seed is one hospital, so that many seeds share the cost of a submission.
# In 11 each subtraction has something to find. In 93 and 98 a patient arrives on a withheld day.
QUICK = {"seeds": (0, 11), "days": 4, "rounds": 3}
SLOW = {"seeds": (2, 3, 93, 98), "days": 5, "rounds": 4}


def everything_recovered(versions):
    return [found for each in reader.SUBTRACTIONS for found in reader.recovered(versions, each)]


def without_small_cells(version):
    """Return the version as a site would publish it that looks at each count alone."""
    kept = {
        name: strata
        for name, strata in version.breakdowns.items()
        if not any(1 <= count <= 10 for counts in strata.values() for count in counts.values())
    }
    return replace(version, breakdowns=kept)


@pytest.fixture(
    scope="module",
    params=[
        pytest.param(QUICK, id="few"),
        pytest.param(SLOW, id="many", marks=pytest.mark.slow),
    ],
)
def sites(request, tmp_path_factory):
    """Two sites with the same submissions: one with the default threshold, and one with 0."""
    folder = tmp_path_factory.mktemp("reports")
    seeds, days, rounds = request.param.values()
    histories = {str(1000 + seed): history(seed, days, rounds) for seed in seeds}
    submissions = measured(Site(folder / "unused"), histories)
    protected = submit(Site(folder / "protected"), submissions)
    return protected, submit(Site(folder / "open"), submissions, threshold=0)


def test_no_subtraction_recovers_a_small_cell_from_imported_reports(sites):
    protected, unprotected = map(from_sparql, sites)
    assert published(unprotected) / 5 < published(protected) < published(unprotected)
    assert everything_recovered(protected) == []


def test_the_reader_recovers_small_cells_if_only_the_cells_themselves_are_hidden(sites):
    versions = [without_small_cells(version) for version in from_sparql(sites[1])]
    fruitless = [each for each in reader.SUBTRACTIONS if not reader.recovered(versions, each)]
    assert fruitless in ([], [reader.cells])


def test_check_warns_only_about_the_unprotected_site_and_changes_nothing(sites):
    protected, unprotected = sites
    assert "0 errors, 0 warnings" in command(protected, "check")
    before = from_sparql(unprotected)
    warnings = command(unprotected, "check")
    for hospital in {found.partition(",")[0] for found in everything_recovered(before)}:
        assert f"/hospitals/{hospital}/measures/" in warnings
    assert sorted(from_sparql(unprotected), key=_identity) == sorted(before, key=_identity)


def _identity(version):
    return version.hospital, version.day, version.name


@pytest.mark.parametrize(
    ("seed", "chained"),
    [
        (0, True),
        *(pytest.param(seed, seed % 2 == 1, marks=pytest.mark.slow) for seed in (1, 4)),
    ],
)
def test_no_subtraction_recovers_a_small_cell_from_measure_publish(site, client, seed, chained):
    """The reader also keeps what FHIR served, and a release."""
    publish_directly(site, "1000", history(seed, days=3, rounds=2), chained)
    command(site, "release", "cited")
    versions = from_sparql(site)
    search = f"subject=1000&measure={MEASURE}"
    served = [
        from_fhir(entry["resource"], "1000", "FHIR")
        for entry in client.get(f"/fhir/MeasureReport?{search}").json["entry"]
    ]
    released = from_sparql(site, release="cited")
    assert min(map(published, (versions, served, released))) >= 4
    assert everything_recovered(versions + served + released) == []

    # A sum of several days is no day's count, so it must show only what each of its days shows.
    for first, last in ((0, 1), (1, 2), (0, 2)):
        period = f"period=ge{day(first)}&period=le{day(last)}"
        total = client.get(f"/fhir/MeasureReport/$aggregate?{search}&{period}").json
        aggregate = from_fhir(total, "1000", period)
        assert reader.recovered([aggregate], reader.cells) == []
        for version in served:
            if day(first) <= str(version.day) <= day(last):
                assert aggregate.breakdowns.keys() <= version.breakdowns.keys()
    assert "0 errors, 0 warnings" in command(site, "check")
