"""Which of a day's reports gives the derived daily record, when some of them are partial."""

import json
from datetime import UTC, datetime, timedelta
from itertools import permutations

import pytest

from tests import derived
from tests.formats.oregon.extracts import beds, patients, publish
from tests.support import BASE, record, rows

DAY = "2020-11-20"
RECORD = f"{BASE}/hospitals/7001/records/{DAY}"
BEDS = ("NumBedsOcc", "NumBeds", "NumICUBedsOcc", "NumICUBeds")


def counts(site, *names):
    found = dict(rows(site, "SELECT ?p ?o { ?r a schema:CDCPMDRecord ; ?p ?o }"))
    return tuple(found.get(f"http://schema.org/cvd{name}") for name in names)


@pytest.fixture
def case(shared):
    return lambda name: shared / "cases/status" / name


@pytest.fixture
def status(tmp_path):
    """Return a function that writes a HAVE report, given each bed type's free and baseline beds."""

    def write(time, **types):
        capacities = "".join(
            f"<BedCapacity><Bed>{name}</Bed><Capacity><AvailableCount>{free}</AvailableCount>"
            f"<BaselineCount>{baseline}</BaselineCount></Capacity></BedCapacity>"
            for name, (free, baseline) in types.items()
        )
        path = tmp_path / f"status-{time}.xml"
        path.write_text(
            "<HospitalStatus><Hospital><OrganizationInformation><OrganizationID>7001"
            "</OrganizationID><OrganizationIDProviderName>NHSN</OrganizationIDProviderName>"
            "</OrganizationInformation>"
            f"<HospitalBedCapacityStatus>{capacities}</HospitalBedCapacityStatus>"
            f"<LastUpdateTime>{DAY}T{time:02}:00:00-08:00</LastUpdateTime></Hospital></HospitalStatus>"
        )
        return path

    return write


@pytest.mark.parametrize("rules", ["cdc", "as-reported"])
@pytest.mark.parametrize("order", [*permutations(["morning.xml", "icu-only.xml"]), "together"])
def test_a_report_of_the_icu_alone_leaves_the_days_record(site, case, order, rules):
    if order == "together":
        site.publish([case("morning.xml"), case("icu-only.xml")], rules=rules)
    else:
        for name in order:
            site.publish(case(name), rules=rules)
    assert counts(site, *BEDS) == ((10 - 2) + (100 - 20), 10 + 100, 10 - 2, 10)


def test_the_sender_of_a_partial_report_is_told(site, case):
    site.publish(case("morning.xml"))
    messages = [warning.message for warning in site.publish(case("icu-only.xml")).warnings]
    assert any("/status/2021-02-20-20210220T160000Z, because this later" in m for m in messages)


def test_the_covid_counts_of_a_census_that_proves_to_be_one_unit_are_named(site, case):
    site.publish(case("census.csv"))
    assert counts(site, "NumC19HospPats", "NumBedsOcc", "NumBeds") == (1 + 1, 5, 4 + 1 + 2)
    warnings = site.publish(case("after-census.xml")).warnings
    # Two patients in 7 beds are no count for 110.
    assert counts(site, "NumC19HospPats", "NumBedsOcc", "NumBeds") == (None, 8 + 80, 10 + 100)
    [message] = (warning.message for warning in warnings if warning.code == "dropped-figures")
    assert "numC19HospPats (COVID-19 inpatients)" in message


@pytest.fixture
def measure(cli, shared):
    """Return a function that publishes 3 COVID-19 inpatients, of whom 2 are in the ICU."""

    def run(day, *options):
        source = shared / "cases/measure/codes.ndjson"
        about = ("--date", day, "--timezone", "UTC", "--hospital", "7001", "--publish")
        assert cli("measure", source, *about, *options).exit_code == 0

    return run


def test_a_figure_that_only_an_earlier_report_has_is_filled_in_with_its_time(site, cli, measure):
    day, record = "2021-02-20", f"{BASE}/hospitals/7001/records/2021-02-20"
    ill = patients(2, PatientCOVIDStatus="Confirmed")
    publish(site, ill, beds(14), beds(4, "NICU 2", 1), at=f"{day}T08:00:00Z")
    measure(day, "--beds", 20, "--icu-beds", 4)
    assert counts(site, "NumC19HospPats", "NumBedsOcc", "NumTotBeds") == (3, 3, 2 + 14 + 4)
    filled = """SELECT ?figure (STR(?t) AS ?time) ?source {
      ?figure cap:figureTime ?t ; prov:wasDerivedFrom ?source }"""
    census = (f"{day}T08:00:00", f"{BASE}/hospitals/7001/censuses/{day}T080000")
    assert (f"{record}#numNICUBedsOcc", *census) in rows(site, filled)
    # The morning's 2 confirmed of 2 are not the confirmed of the evening's 3.
    assert rows(site, "SELECT ?n { ?r cap:numConfC19HospPats ?n }") == []
    assert cli("check").exit_code == 0
    cli("withdraw", census[1])
    assert rows(site, filled) == []


def test_a_capacity_of_the_day_replaces_one_that_is_carried_forward(site, cli, case, measure):
    measure("2021-02-19", "--beds", 20, "--icu-beds", 4)
    measure("2021-02-20")
    assert cli("hospital", "link", "7001", "90003").exit_code == 0
    site.publish(case("morning.xml"))
    query = """SELECT ?occupied ?beds ?icu { ?r schema:cvdCollectionDate "2021-02-20"^^xsd:date ;
      schema:cvdNumBedsOcc ?occupied ; schema:cvdNumBeds ?beds ; schema:cvdNumICUBeds ?icu }"""
    assert rows(site, query) == [(3, 10 + 100, 10)]


def test_a_census_with_no_icu_does_not_take_the_icu_from_a_status_report(site, status):
    site.publish(status(8, AdultICU=(1, 8), MedicalSurgical=(20, 100)))
    publish(site, beds(100, occupied=72), at=f"{DAY}T18:00:00Z")
    assert counts(site, *BEDS) == (7 + 80, 8 + 100, 7, 8)


def test_more_beds_on_a_ward_do_not_make_up_for_an_icu_that_is_left_out(site, status):
    site.publish(status(8, AdultICU=(2, 10), PediatricICU=(1, 6), MedicalSurgical=(20, 100)))
    site.publish(status(15, AdultICU=(2, 10), MedicalSurgical=(20, 108)))
    assert counts(site, "NumICUBedsOcc", "NumICUBeds") == (8 + 5, 10 + 6)


def test_sending_a_derived_record_back_is_warned_of(site, status, table):
    site.publish(status(8, MedicalSurgical=(20, 100)))
    [warning] = site.publish(table(record("7001", DAY, numBeds=100, numBedsOcc=80))).warnings
    assert "now counts as sent by the hospital" in warning.message


def test_a_record_timed_some_hours_ahead_is_warned_of(site, table):
    ahead = (datetime.now(UTC) + timedelta(hours=3)).isoformat(timespec="seconds")
    assert [w.code for w in site.publish(table(record("1", ahead))).warnings] == ["future-date"]


def test_a_drill_in_an_alert_is_not_published(site, status):
    path = status(8, MedicalSurgical=(20, 100))
    path.write_text(f"<alert><status>Exercise</status><info>{path.read_text()}</info></alert>")
    summary = site.publish(path, skip_invalid=True)
    assert ([error.code for error in summary.errors], summary.submission) == (["not-actual"], None)


@pytest.mark.parametrize("labelled", ["report", "bundle"])
def test_fhirs_label_for_test_data_is_warned_of(site, tmp_path, labelled):
    report = derived.measure_report()
    bundle = {"resourceType": "Bundle", "type": "collection", "entry": [{"resource": report}]}
    (report if labelled == "report" else bundle)["meta"] = {"security": [{"code": "HTEST"}]}
    (path := tmp_path / "report.json").write_text(json.dumps(bundle))
    assert [w.code for w in site.publish(path, hospital="7001").warnings] == ["not-actual"]


def test_a_whole_census_stands_against_a_later_status_report_with_fewer_figures(site, status):
    publish(site, beds(88, occupied=50), patients(12, PatientCOVIDStatus="Confirmed"))
    site.publish(status(15, MedicalSurgical=(30, 100), AdultICU=(0, 0)))
    assert counts(site, "NumBedsOcc", "NumBeds", "NumC19HospPats") == (50 + 12, 88 + 12, 12)


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        pytest.param({}, (8 + 80 + 5, 10 + 100 + 6), id="burn beds left out"),
        pytest.param({"Burn": (0, 0)}, (9 + 90, 10 + 100), id="burn beds closed"),
        pytest.param({"Pediatrics": (5, 20)}, (9 + 90 + 15, 10 + 100 + 20), id="more beds"),
    ],
)
def test_beds_shrink_only_when_a_report_says_so(site, status, later, expected):
    site.publish(status(8, AdultICU=(2, 10), MedicalSurgical=(20, 100), Burn=(1, 6)))
    site.publish(status(15, AdultICU=(1, 10), MedicalSurgical=(10, 100), **later))
    assert counts(site, "NumBedsOcc", "NumBeds") == expected


def test_a_lower_baseline_of_the_same_types_is_believed(site, status):
    site.publish([status(8, MedicalSurgical=(20, 100)), status(15, MedicalSurgical=(20, 50))])
    assert counts(site, "NumBedsOcc", "NumBeds") == (50 - 20, 50)


def test_an_extract_of_one_ward_does_not_pass_for_the_hospital(site, status):
    site.publish(status(1, AdultICU=(2, 10), MedicalSurgical=(20, 100)))
    publish(site, beds(20, occupied=15), at=f"{DAY}T18:00:00Z")
    assert counts(site, *BEDS, "NumC19HospPats") == (88, 110, 8, 10, None)


def test_one_wards_covid_patients_do_not_fill_in_for_the_hospitals(site):
    publish(site, patients(40, PatientCOVIDStatus=""))
    publish(site, patients(12, PatientCOVIDStatus="Confirmed"), at=f"{DAY}T18:00:00Z")
    assert counts(site, "NumBeds", "NumC19HospPats") == (40, None)


def test_withdrawing_the_fuller_report_leaves_the_partial_ones_record(site, cli, status):
    site.publish(status(8, AdultICU=(2, 10), MedicalSurgical=(20, 100)))
    site.publish(status(15, MedicalSurgical=(10, 100)))
    cli("withdraw", f"/hospitals/7001/status/{DAY}-20201120T160000Z")
    assert counts(site, *BEDS) == (90, 100, None, None)


def test_withdrawing_a_reported_record_brings_back_the_derived_one(site, cli, status, table):
    site.publish([status(8, MedicalSurgical=(20, 100)), table(record("7001", DAY, numBeds=300))])
    assert counts(site, "NumBeds") == (300,)
    assert cli("withdraw", "7001", DAY).exit_code == 0
    assert counts(site, "NumBedsOcc", "NumBeds") == (100 - 20, 100)
    assert len(rows(site, f"SELECT ?s {{ <{RECORD}> prov:wasDerivedFrom ?s }}")) == 1
    assert cli("check").exit_code == 0
    assert cli("withdraw", "7001", DAY).exit_code == 0  # now it is the derived record that goes
    assert counts(site, "NumBeds") == (None,)


def test_withdrawing_a_record_with_the_only_source_brings_nothing_back(site, cli, status, table):
    site.publish([status(8, MedicalSurgical=(20, 100)), table(record("7001", DAY, numBeds=300))])
    assert cli("withdraw", RECORD, f"/hospitals/7001/status/{DAY}-20201120T160000Z").exit_code == 0
    assert counts(site, "NumBeds") == (None,)


def test_a_report_in_the_future_gives_no_figure_until_its_time(site, status, monkeypatch):
    def set_clock(hour):
        now = datetime.fromisoformat(f"{DAY}T{hour:02}:30:00-08:00").astimezone(UTC)
        for module in ("model.dates", "publish.entry_mapper", "publish.derived_records"):
            monkeypatch.setattr(f"cdc_ld.{module}.utc_now", lambda: now)

    set_clock(8)
    early = status(14, MedicalSurgical=(1, 100))
    assert "future-date" in [warning.code for warning in site.publish(early).warnings]
    assert counts(site, "NumBedsOcc") == (None,)
    set_clock(15)
    site.publish(early)
    assert counts(site, "NumBedsOcc") == (100 - 1,)
    # It arrived at 08:30, so it is older than a report of 10:00, whatever it says.
    site.publish(status(10, MedicalSurgical=(20, 100)))
    assert counts(site, "NumBedsOcc") == (100 - 20,)
