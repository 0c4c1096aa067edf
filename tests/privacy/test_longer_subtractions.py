"""Small cells that take more than one subtraction, or that an unusual report would show."""

import json
from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from cdc_ld.formats.fhir.writer import measure_report
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population, Stratifier, Stratum
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import parse_identifier
from tests.formats.oregon.extracts import extract, patients, saved
from tests.privacy import census_reader, public_censuses, public_reports, report_reader
from tests.privacy.invented_patients import Cohort, Round
from tests.privacy.publishing import command, publish_directly

WARD = "Adult Med Surg"
CCN = {"system": "http://terminology.hl7.org/NamingSystem/CCN", "value": "010001"}
ORG_ID = {"system": "https://www.cdc.gov/nhsn/OrgID", "value": "12345"}


def group(code="CovidDeaths", by="By Gender", strata=("female", "male"), score=None, **cells):
    """Return a group, given each population's counts in the order of `strata`."""
    own = (
        Stratum(value, tuple(Population(name, each[n]) for name, each in cells.items()), score)
        for n, value in enumerate(strata)
    )
    totals = tuple(Population(name, sum(each)) for name, each in cells.items())
    return Group(code, totals, (Stratifier(by, tuple(own)),))


def report(day, *groups, days=1):
    start = datetime(2021, 2, day)
    own = MeasureReport(start, start + timedelta(days), groups)
    return measure_report(Hospital((parse_identifier("1"),)), own, start)


def publish(site, *resources):
    """Publish the resources as one submission, and return the number of public breakdowns."""
    paths = [site.path.parent / f"report-{n}.json" for n in range(len(resources))]
    for path, resource in zip(paths, resources, strict=True):
        path.write_text(json.dumps(resource))
    site.publish(paths)
    return public_reports.published(public_reports.from_sparql(site))


def census(site, hour, confirmed):
    """Write an extract with these COVID-19 patients by level, and one other patient in each."""
    ill = (patients(n, level, PatientCOVIDStatus="Confirmed") for level, n in confirmed.items())
    others = (patients(1, level) for level in confirmed)
    return saved(site, extract(*ill, *others, at=f"2020-11-20T{hour}:00:00"))


@pytest.mark.parametrize("observed", [0, 12])
def test_adults_less_observation_are_not_left_to_take_from_all_inpatients(site, observed):
    site.publish(census(site, 12, {WARD: 24, "Adult Obs": observed, "Peds Med Surg": 1}))
    public = public_censuses.from_sparql(site)
    assert census_reader.recovered(public, census_reader.sums_of_levels) == []


def test_all_icus_less_adult_icus_are_not_left_to_take_from_all_children(site):
    levels = (WARD, "Peds Med Surg", "Adult ICU 3", "Peds ICU")
    for hour, counts in ((12, (13, 13, 1, 24)), (13, (24, 1, 12, 24))):
        site.publish(census(site, hour, dict(zip(levels, counts, strict=True))))
    public = public_censuses.from_sparql(site)
    assert census_reader.recovered(public, census_reader.sums_of_levels) == []


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({WARD: 0, "ED Adult": 1, "ED Peds": 12}, {WARD: 0, "ED Adult": 24, "ED Peds": 13}),
        ({WARD: 13, "Peds ICU": 12, "OB": 1}, {WARD: 12, "Peds ICU": 24, "OB": 24}),
    ],
)
def test_a_level_that_follows_from_others_is_compared_with_its_earlier_count(site, before, after):
    site.publish([census(site, 12, before), census(site, 13, after)])
    public = public_censuses.from_sparql(site)
    assert census_reader.recovered(public, census_reader.changes_in_sums_of_levels) == []


def test_importing_a_census_again_withholds_a_small_change_as_check_advises(site):
    files = [census(site, n, {WARD: 20, "OB": n}) for n in (12, 13)]
    command(site, "import", *files, threshold=0)
    assert "Import the report again" in command(site, "check")
    site.publish(files[1])
    assert "Import the report again" not in command(site, "check")


def test_survivors_are_followed_through_a_withheld_day(site):
    """Of 36 women, 12 die on the second day. The third day has 25, so one woman arrived."""
    cohorts = (
        *(Cohort(24, "male", 0, 9), Cohort(24, "female", 0, 9)),
        *(Cohort(12, "female", 0, 1, dies=True), Cohort(1, "female", 1, 9)),
    )
    publish_directly(site, "1", [Round(dict.fromkeys(range(3), cohorts))], chained=True)
    public = public_reports.from_sparql(site)
    assert report_reader.recovered(public, report_reader.survivors_of_several_days) == []


@pytest.mark.parametrize("together", [False, True])
def test_reports_are_compared_whichever_ids_of_the_hospital_they_give(site, together):
    def bundle(day, women, *identifiers):
        own = report(day, group(numC19Pats=(women, 20))) | {"subject": {"reference": "Location/a"}}
        place = {"resourceType": "Location", "id": "a", "identifier": identifiers}
        entries = [{"resource": own}, {"resource": place}]
        return {"resourceType": "Bundle", "type": "collection", "entry": entries}

    if together:
        assert publish(site, bundle(1, 20, ORG_ID, CCN), bundle(2, 21, CCN)) == 1
    else:
        publish(site, bundle(1, 20, CCN))
        assert publish(site, bundle(2, 21, ORG_ID, CCN)) == 1


def test_a_senders_own_band_is_compared_with_the_sum_of_the_bands_inside_it(site):
    bands = ("P0Y--P20Y", "P20Y--P30Y", "P80Y--P9999Y")
    inpatients = group("AcquiredCovid", "By Age Group", bands, numC19HospPats=(12, 12, 50))
    everyone = group(by="Age", strata=("0 to 29", "30 or more"), numC19Pats=(12 + 12 + 1, 50))
    assert publish(site, report(1, inpatients, everyone)) < 2


def test_periods_that_overlap_are_each_taken_from_a_longer_one(site):
    parts = (
        report(2, group(numC19Died=(12, 12))),
        report(2, group(numC19Died=(24, 24)), days=2),
        report(4, group(numC19Died=(24, 24))),
    )
    assert publish(site, *parts) == 3
    assert publish(site, report(1, group(numC19Died=(1 + 24 + 24, 24 + 24)), days=4)) == 3


def test_totals_to_date_are_compared_across_a_day_that_disagrees_with_them(site):
    days = (
        report(day, group(numC19Died=(died, 12), cumC19Died=(to_date, 12 * day)))
        for day, died, to_date in ((1, 24, 24), (2, 12, 24), (3, 12, 24 + 12 + 12 + 1))
    )
    assert publish(site, *days) < 3


def test_a_score_does_not_give_deaths_that_the_group_leaves_out(site):
    one_in_20 = group(score=Decimal("0.05"), numC19Pats=(40, 60), cumC19Died=(20, 20))
    assert publish(site, report(1, one_in_20)) == 0


def test_demographic_strata_under_the_name_of_a_location_stratifier_are_withheld(site):
    assert publish(site, report(1, group(by="By Type of Location", numC19Died=(1, 20)))) == 0
