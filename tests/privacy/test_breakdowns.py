"""Each subtraction by which a demographic breakdown could give a few patients away."""

import json
from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from cdc_ld.formats.fhir.writer import measure_report
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population, Stratifier, Stratum
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import parse_identifier
from tests.support import rows, triples

PUBLISHED = """SELECT DISTINCT ?day ?group ?by {
  ?r cap:periodDay ?d ; cap:group ?g . ?g cap:code ?group ; cap:stratifier ?s .
  ?s cap:code ?by ; cap:stratum [] . BIND(DAY(?d) AS ?day)
  FILTER(!CONTAINS(?by, "Location")) } ORDER BY ?d ?group ?by"""


def group(code, by="By Gender", strata=("female", "male"), totals=None, **cells):
    """Return a group, given each population's counts in the order of `strata`."""
    sums = {name: sum(filter(None, counts)) for name, counts in cells.items()} | (totals or {})
    own = (
        Stratum(value, tuple(Population(name, counts[n]) for name, counts in cells.items()))
        for n, value in enumerate(strata)
    )
    populations = tuple(Population(name, total) for name, total in sums.items())
    return Group(code, populations, (Stratifier(by, tuple(own)),))


def deaths(**options):
    return group("CovidDeaths", **options)


def onset(**options):
    return group("AcquiredCovid", **options)


@pytest.fixture
def write(tmp_path):
    def written(day, *groups, days=1, hospital="1"):
        start = datetime(2021, 2, 1) + timedelta(day - 1)
        report = MeasureReport(start, start + timedelta(days), groups)
        resource = measure_report(Hospital((parse_identifier(hospital),)), report, start)
        path = tmp_path / f"report-{len(list(tmp_path.glob('report-*')))}.json"
        path.write_text(json.dumps(resource))
        return path

    return written


@pytest.fixture
def is_published(site, write):
    """Return a function that publishes a report, and says whether it has any breakdown."""

    def publish(*arguments, **options):
        number = site.publish(write(*arguments, **options)).submission
        query = f"""SELECT * {{ ?r cap:submission ?n ; cap:group/cap:stratifier/cap:stratum []
          FILTER(STRENDS(STR(?n), "/{number}")) }}"""
        assert number
        return bool(rows(site, query))

    return publish


def measure(cli, shared, case, day, *options):
    result = cli(
        *("measure", shared / f"cases/measure/{case}.ndjson", "--date", f"2021-02-{day}"),
        *("--timezone", "UTC", "--hospital", "90001", "--total-beds", 90, "--beds", 80),
        *("--icu-beds", 10, "--ventilators", 3, "--publish", *options),
    )
    assert result.exit_code == 0, result.output


def test_one_group_less_another_does_not_give_the_one_emergency_patient(site, cli, shared):
    measure(cli, shared, "one-ed-patient", 20)  # 11 women and 12 men, of whom 11 are inpatients
    assert rows(site, 'SELECT ?s { ?s cap:code "male" }') == []


def test_totals_to_date_do_not_give_a_withheld_death(site, cli, shared, tmp_path):
    prior = ()
    for day in (19, 20, 21):
        measure(cli, shared, "cumulative", day, "-o", tmp_path / f"{day}.json", *prior)
        prior = ("--prior", tmp_path / f"{day}.json")
    by_gender = [d for d, *rest in rows(site, PUBLISHED) if rest == ["CovidDeaths", "By Gender"]]
    assert by_gender == [19]  # 11 men had died by the 19th, and 11 + 1 by the 21st
    # The file for the authorities is whole.
    [died] = (
        g for g in json.loads(prior[1].read_text())["group"] if "CovidDeaths" in str(g["code"])
    )
    [men] = (s for s in died["stratifier"][1]["stratum"] if "'male'" in str(s["component"]))
    assert [each["count"] for each in men["population"]] == [11, 0, 11 + 1]
    assert "small-cell" not in cli("check").output and "withheld" not in cli("check").output


def test_a_stratum_that_the_sender_masked_is_not_left_to_subtraction(site, shared):
    site.publish(shared / "cases/measure/masked-by-sender.json")  # 13 - 12 women = 1 man
    assert rows(site, PUBLISHED) == []
    assert rows(site, "SELECT ?n { [] cap:count ?n }") == [(13,)]


@pytest.mark.parametrize(("total", "expected"), [(30, True), (31, False), (40, False), (41, True)])
def test_a_stratum_that_is_left_out_is_the_rest_of_the_total(is_published, total, expected):
    assert is_published(1, deaths(numC19Died=(12, 18), totals={"numC19Died": total})) == expected


def test_a_breakdown_with_no_total_is_withheld(is_published):
    assert not is_published(1, deaths(numC19Died=(12, 18), totals={"numC19Died": None}))


def test_a_score_does_not_stand_in_for_a_count(is_published):
    died = (Population("numC19Died", 20),)
    shares = Stratifier("By Gender", (Stratum("female", died, Decimal("0.9524")),))  # 20 / 21
    assert not is_published(1, Group("CovidDeaths", died, (shares,)))


@pytest.mark.parametrize(("inpatients", "expected"), [(40, True), (30, False), (29, True)])
def test_populations_of_one_report_are_compared(is_published, inpatients, expected):
    groups = onset(numC19HospPats=(inpatients, 20)), deaths(numC19Pats=(40, 20))
    assert is_published(1, *groups) == expected


@pytest.mark.parametrize(("men", "expected"), [(0, False), (20, True)])
def test_a_small_total_is_not_described_by_patients_who_are_all_alike(is_published, men, expected):
    one_onset = Group("AcquiredCovid", (Population("numC19HOPats", 1),))
    assert is_published(1, one_onset, deaths(numC19Pats=(30, men))) == expected


def test_a_senders_own_bands_are_compared_with_the_standard_ones(is_published):
    standard = deaths(by="By Age Group", strata=("P0Y--P20Y", "P20Y--P30Y"), numC19Pats=(21, 60))
    own = group("Ages", by="Age", strata=("0-17", "18-29"), numC19Pats=(20, 61))
    assert not is_published(1, standard, own)  # 21 - 20 are 18 or 19 years old


@pytest.mark.parametrize(
    ("day", "women", "expected"),
    [(2, 30, True), (2, 31, False), (2, 41, True), (15, 29, False), (16, 29, True), (0, 31, False)],
)
def test_nearby_days_are_compared(is_published, day, women, expected):
    assert is_published(1, deaths(numC19Pats=(30, 20)))
    assert is_published(day, deaths(numC19Pats=(women, 20))) == expected


def test_other_hospitals_are_not_compared(is_published):
    assert is_published(1, deaths(numC19Pats=(30, 20)))
    assert is_published(1, deaths(numC19Pats=(31, 20)), hospital="2")


def test_survivors_are_compared_with_the_next_days_patients(is_published):
    assert is_published(1, deaths(numC19Pats=(50, 20), numC19Died=(15, 0)))
    assert not is_published(2, onset(numC19HospPats=(50 - 15 + 1, 20)))


def test_totals_to_date_are_compared_however_far_apart(is_published):
    assert is_published(1, onset(cumC19HOPats=(30, 20)))
    assert not is_published(200, onset(cumC19HOPats=(50, 21)))
    assert is_published(201, onset(cumC19HOPats=(50, 31)))


def test_a_total_to_date_less_its_own_day_is_compared(is_published):
    assert is_published(1, deaths(numC19Died=(0, 0), cumC19Died=(30, 20)))
    assert not is_published(3, deaths(numC19Died=(12, 0), cumC19Died=(30 + 12 + 1, 20)))


@pytest.mark.parametrize(("hidden", "expected"), [(0, True), (1, False), (11, True)])
def test_published_days_are_taken_from_totals_to_date(is_published, hidden, expected):
    assert is_published(1, deaths(cumC19Died=(30, 20)))
    assert is_published(3, deaths(numC19Died=(12, 13)))
    assert is_published(4, deaths(numC19Died=(12, 13)))
    assert is_published(5, deaths(cumC19Died=(30 + hidden + 2 * 12, 20 + 2 * 13))) == expected


def test_published_days_are_taken_from_a_longer_period(is_published):
    assert is_published(1, deaths(numC19Died=(12 + 12 + 1, 30)), days=3)
    assert is_published(1, deaths(numC19Died=(12, 15)))
    assert not is_published(2, deaths(numC19Died=(12, 15)))


@pytest.mark.parametrize(("men", "expected"), [(0, False), (11, True)])
def test_a_withheld_death_is_not_described_by_later_ones_that_are_alike(
    is_published, men, expected
):
    assert is_published(1, deaths(cumC19Died=(30, 20)))
    assert not is_published(2, deaths(numC19Died=(1, 0), cumC19Died=(31, 20)))
    assert is_published(9, deaths(cumC19Died=(30 + 15, 20 + men))) == expected


def test_a_correction_is_compared_with_every_earlier_version(is_published, cli):
    assert is_published(1, deaths(numC19Pats=(30, 20)))
    assert is_published(1, deaths(numC19Pats=(45, 20)))
    cli("withdraw", "/hospitals/1/measures/2021-02-01-computable")
    assert not is_published(1, deaths(numC19Pats=(29, 20)))


def test_history_follows_a_hospital_when_it_is_linked(is_published, cli):
    assert is_published(1, deaths(numC19Pats=(30, 20)), hospital="2")
    assert is_published(1, deaths(numC19Pats=(45, 20)), hospital="2")
    cli("hospital", "add", "1", "--name", "Alder General")
    assert cli("hospital", "link", "1", "2").exit_code == 0
    assert not is_published(2, deaths(numC19Pats=(29, 20)))


def test_reports_of_one_submission_are_taken_by_date_and_sending_them_again_changes_nothing(
    site, write
):
    files = [write(day, deaths(numC19Pats=(n, 20))) for day, n in {3: 45, 2: 31, 1: 30}.items()]
    site.publish(files)
    assert [day for day, _, _ in rows(site, PUBLISHED)] == [1, 3]
    assert site.publish(files).submission is None


@pytest.mark.parametrize("threshold", ["0", "10"])
def test_a_setting_withholds_every_breakdown(is_published, monkeypatch, threshold):
    monkeypatch.setenv("CDC_LD_WITHHOLD_DEMOGRAPHICS", "true")
    monkeypatch.setenv("CDC_LD_SMALL_CELL_THRESHOLD", threshold)
    assert not is_published(1, deaths(numC19Pats=(300, 200)))


def test_check_lists_what_breaks_the_rules_and_changes_nothing(
    site, cli, is_published, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setenv("CDC_LD_SMALL_CELL_THRESHOLD", "0")
        for day, women in [(1, 30), (2, 31), (3, 3), (3, 60)]:
            assert is_published(day, deaths(numC19Pats=(women, 20)))
    before, result = triples(site), cli("check")
    assert result.exit_code == 0
    first, second = (line for line in result.output.splitlines() if line.startswith("warning"))
    assert "2021-02-02-computable" in first and "difference from 2021-02-01-computable" in first
    assert "2021-02-03-computable" in second and "in the history" in second
    assert triples(site) == before
