"""Which of a day's reports gives the derived daily record, when some of them are partial."""

from datetime import UTC, datetime
from itertools import permutations

import pytest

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


def test_covid_counts_stay_when_a_status_report_follows_a_census(site, cli, client, case):
    site.publish(case("census.csv"))
    assert counts(site, "NumC19HospPats", "NumBedsOcc", "NumBeds") == (1 + 1, 5, 4 + 1 + 2)
    summary = site.publish(case("after-census.xml"))
    assert counts(site, "NumC19HospPats", "NumBedsOcc", "NumBeds") == (1 + 1, 8 + 80, 10 + 100)
    # The census's 7 beds in all cannot stand beside 110 inpatient beds.
    assert counts(site, "NumTotBeds") == (None,)
    assert ['"All beds"' in w.message for w in summary.warnings if w.code == "dropped-figures"] == [
        True
    ]
    part = f"{BASE}/hospitals/7101/records/2021-02-20#numC19HospPats"
    query = (
        f"SELECT (STR(?t) AS ?time) ?s {{ <{part}> cap:figureTime ?t ; prov:wasDerivedFrom ?s }}"
    )
    assert rows(site, query) == [
        ("2021-02-20T14:00:00", f"{BASE}/hospitals/7101/censuses/2021-02-20T140000")
    ]
    assert site.publish(case("after-census.xml")).submission is None
    assert cli("check").exit_code == 0
    cli("withdraw", "/hospitals/7101/censuses/2021-02-20T140000")
    assert counts(site, "NumC19HospPats", "NumBeds") == (None, 110)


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
    assert counts(site, *BEDS) == (88, 110, 8, 10)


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
