"""Which of a bed census's COVID-19 counts are published."""

from datetime import date, timedelta

import pytest

from tests.formats.oregon.extracts import extract, figures, patients, publish, saved, values
from tests.support import rows, triples

WARD, PSYCH, ICU = "Adult Med Surg", "Peds Psych", "Adult ICU 3"
ALL_COUNTS = """SELECT ?s ?p ?n {
  VALUES ?p { cap:covidConfirmed cap:covidSuspected cap:covidCensus cap:covidOccupancy
              cap:covidAdmissions }
  { ?s ?p ?n } UNION { GRAPH ?g { ?s ?p ?n } } FILTER(?n > 0) }"""


def ill(number, level=WARD, status="Confirmed", admitted="2020-10-01"):
    """Return COVID-19 patients, and one other patient in their level."""
    own = patients(number, level, PatientCOVIDStatus=status, PatientAdmitDate=admitted)
    return own + patients(1, level)


def published(site, key="2020-11-20T120000"):
    """Return the COVID-19 census of each level and group that has one."""
    query = f"""SELECT ?code ?n {{ ?part cap:careCode ?code ; cap:covidCensus ?n
      FILTER(CONTAINS(STR(?part), "{key}")) }}"""
    return dict(rows(site, query))


def test_one_childs_result_is_not_public(site, cli, client, shared):
    site.publish(shared / "cases/status/one-child.csv")
    assert rows(site, ALL_COUNTS) == []
    # With 0 on the adults' ward, the hospital's one patient would have to be the child.
    assert published(site, "2021-02-19T150000") == published(site, "2021-02-20T090000") == {}
    assert rows(site, "SELECT ?n { ?r schema:cvdNumC19HospPats ?n }") == [(1,), (1,)]
    assert "withheld" in client.get("/hospitals/7101/censuses/2021-02-20T090000").text
    assert cli("check").output.endswith("0 errors, 0 warnings.\n")


def test_large_counts_and_zeros_are_published(site):
    publish(site, ill(20), ill(11, ICU), ill(0, PSYCH))
    expected = {WARD: 20, ICU: 11, "Adult ICU": 11, "Adult": 20 + 11, PSYCH: 0, "Specialty": 0}
    assert published(site) == expected
    assert values(site, "records/2020-11-20")["numC19ICUPats"] == 11


def test_a_large_count_is_withheld_if_the_rest_of_the_total_is_small(site):
    publish(site, ill(20), ill(1, PSYCH))
    assert published(site) == {}  # 21 - 20
    assert values(site, "records/2020-11-20")["cvdNumC19HospPats"] == 20 + 1


def test_small_counts_hide_each_other_if_their_sum_is_large(site):
    publish(site, ill(20), ill(6, PSYCH), ill(7, "Rehab"))
    assert published(site) == {WARD: 20, "Adult": 20, "Specialty": 6 + 7}


def test_one_suspected_patient_among_many_confirmed_is_a_small_cell(site):
    publish(site, ill(20), ill(1, status="Suspected"), ill(0, PSYCH))
    assert WARD not in published(site)


def test_the_daily_record_does_not_give_a_small_icu_count(site):
    publish(site, ill(20), ill(1, "Peds ICU"))
    record = values(site, "records/2020-11-20")
    assert "numC19ICUPats" not in record and "numConfC19ICUPats" not in record
    assert len(rows(site, "SELECT ?p { ?r a schema:CDCPMDRecord ; cap:suppressed ?p }")) == 2


def test_groups_that_overlap_do_not_give_what_they_share(site):
    # Adults less all inpatients would be the one patient under observation.
    publish(site, ill(6), ill(7, "Adult PCU"), ill(1, "Adult Obs"))
    assert published(site) == {}


@pytest.mark.parametrize("at", ["2020-11-20T12:00", "2020-11-20T13:00", "2020-11-25T12:00"])
@pytest.mark.parametrize(("children", "expected"), [(13, None), (23, 23)])
def test_a_small_change_is_withheld(site, at, children, expected):
    publish(site, ill(20), ill(12, PSYCH))
    publish(site, ill(20), ill(children, PSYCH), at=at)
    found = published(site, at.replace(":", "") + "00")
    # The adults' unchanged 20 would show that the total's change is among the children.
    assert (found.get(PSYCH), found.get(WARD)) == (expected, expected and 20)


def test_sending_a_census_again_changes_nothing(site):
    tables = [extract(ill(20), ill(n, PSYCH), at=f"2020-11-20T{n}:00:00Z") for n in (12, 13, 23)]
    files = [saved(site, table) for table in tables]
    for file in files:
        site.publish(file)
    assert [site.publish(file).submission for file in files] == [None] * 3
    assert site.publish(files).submission is None


@pytest.mark.parametrize(("fifth", "weeks"), [(11, (7 * 11, 7 * 11)), (1, (None, None))])
def test_a_weekly_sum_does_not_give_a_withheld_days_admissions(site, fifth, weeks):
    table = []
    for back in range(14):
        day = date(2020, 11, 20) - timedelta(back)
        new = ill(fifth if back == 5 else 11, admitted=day - timedelta(1))
        table += extract(new, at=f"{day}T12:00:00Z")
    site.publish(saved(site, table))
    assert figures(site, "", "covidAdmissionsLastWeek", "covidAdmissionsPriorWeek") == weeks
    assert figures(site, "", "covidAdmissions", key="2020-11-15T120000") == (weeks[0] and 11,)


def test_check_lists_a_stored_small_count_and_importing_again_withholds_it(site, cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("CDC_LD_SMALL_CELL_THRESHOLD", "0")
        publish(site, ill(20), ill(1, PSYCH))
    before, result = triples(site), cli("check")
    assert "/censuses/2020-11-20T120000" in result.output and PSYCH in result.output
    assert (result.exit_code, triples(site)) == (0, before)
    assert publish(site, ill(20), ill(1, PSYCH)).replaced == 1
    assert published(site) == {}
    assert "in the history, as of submission 1" in cli("check").output
