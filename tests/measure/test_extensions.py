"""What a computed report adds to SANER's groups: CDC's counts, and carried capacities' dates."""

import json
from datetime import datetime

import pytest

from cdc_ld import Site, create_app
from cdc_ld.measure.prior import in_file
from cdc_ld.settings import Settings
from tests.formats.fhir.written import valid
from tests.measure.cases import DAY, daily, extensions, of_class, stay
from tests.support import record, rows
from tests.web.reading import command

CAPACITY = ("--total-beds", 50, "--beds", 40, "--icu-beds", 10, "--ventilators", 5)
CAPACITIES = ("numBeds", "numICUBeds", "numTotBeds", "numVent")
CARRIED = """SELECT ?name ?time {
  ?figure cap:figureTime ?time BIND(STRAFTER(STR(?figure), "#") AS ?name) } ORDER BY ?name"""
PATIENTS = (
    stay("stays", "2020-08-01", covid=True),
    stay("leaves", end=DAY, covid=True),
    stay("waits", place="ed", covid=True, **of_class("IMP")),
    stay("goes-home", end=DAY, place="ed", covid=True),
)


@pytest.fixture
def chain(run, export, tmp_path):
    """Return a function that computes a day with the previous call's report as `--prior`."""
    path = tmp_path / "prior.json"

    def compute(day, *options):
        prior = ("--prior", path) if path.exists() else ()
        result = run(export(*PATIENTS), *options, *prior, day=day)
        path.write_text(result.stdout)
        return result

    compute.path = path
    return compute


def test_prior_files_keep_a_capacitys_date_until_it_lapses(chain):
    assert "bedsStatedOn" not in chain("2020-09-01", *CAPACITY).counts
    chain("2020-09-15", "--ventilators", 6)
    last = chain("2020-10-01").counts  # 30 days after 1 September
    assert (last["numTotBeds"], last["totBedsStatedOn"]) == (50, "2020-09-01")
    assert (last["numVent"], last["ventStatedOn"]) == (6, "2020-09-15")
    report = in_file(chain.path, None, datetime(2020, 10, 2).date(), Settings().limits)
    beds = dict.fromkeys(("numTotBeds", "numBeds", "numICUBeds"), datetime(2020, 9, 1))
    assert report.daily_record().times == {**beds, "numVent": datetime(2020, 9, 15)}
    lapsed = chain("2020-10-02")
    assert (lapsed.counts["numTotBeds"], lapsed.counts["numVent"]) == (None, 6)
    assert "numTotBeds was last stated on 2020-09-01, so it has lapsed" in lapsed.stderr


@pytest.mark.parametrize(("days", "expected"), [(0, None), (1, 50)])
def test_a_setting_says_when_a_capacity_lapses(chain, monkeypatch, days, expected):
    monkeypatch.setenv("CDC_LD_CARRY_CAPACITY_DAYS", str(days))
    chain("2020-09-01", *CAPACITY)
    assert chain("2020-09-02").counts["numTotBeds"] == expected


def test_a_chain_of_published_days_never_refreshes_a_capacity(run, export, site, table):
    site.publish(table(record("12345", collectionDate="2020-09-01", numBeds=40, numICUBeds=10)))
    path = export(*PATIENTS)
    days = ("2020-09-15", "2020-10-01", "2020-10-02")
    found = [run(path, "--publish", "-o", "-", day=day).counts for day in days]
    assert [each.get("bedsStatedOn") for each in found] == ["2020-09-01", "2020-09-01", None]
    assert [each["Inpatient ICU", "numTotBeds"] for each in found] == [10, 10, None]
    query = "SELECT DISTINCT ?time { ?record cap:earlierFigure/cap:figureTime ?time }"
    assert rows(site, query) == [(datetime(2020, 9, 1),)]


def test_the_extensions_survive_the_store_an_export_and_an_import(chain, cli, site, tmp_path):
    chain("2020-09-01", *CAPACITY)
    written = valid(chain(DAY, "--publish", "-o", "-").report)
    assert len(written["group"]) == 5
    exported = cli("export", "--format", "saner").stdout
    resources = [entry["resource"] for entry in json.loads(exported)["entry"]]
    [report] = [each for each in resources if each.get("measure") == written["measure"]]
    assert extensions(report) == extensions(written)
    (path := tmp_path / "report.json").write_text(json.dumps(report))
    (other := Site(tmp_path / "other")).publish(path)
    # Of 2 inpatients and 2 emergency patients in the day, 1 of each is there at its end.
    assert (daily(other)["C19HospPats"], daily(other)["C19OverflowPats"]) == (1, 1)
    assert daily(other) == daily(site)
    client = create_app(other.path).test_client()
    url = f"/hospitals/12345/measures/{DAY}-computable"
    page = client.get(url, headers={"Accept": "text/html"}).text
    assert "COVID-19 patients at the end of the day" in page
    assert "Inpatient beds, as stated on" in page


def test_a_report_without_the_extensions_gives_no_overflow_counts(chain, site):
    report = chain(DAY, *CAPACITY).report
    del report["extension"]
    # The sender's own count of inpatients stands, if CDC's rules allow it.
    report["group"][4]["stratifier"][0]["stratum"][1]["population"][1]["count"] = 2
    chain.path.write_text(json.dumps(report))
    site.publish(chain.path)
    assert daily(site)["C19HospPats"] == 2
    assert daily(site).keys().isdisjoint({"C19OverflowPats", "C19OFMechVentPats"})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("endOfDayC19HospPats", {"valueInteger": 7}),
        ("endOfDayC19HOPats", {"valueString": "7"}),
        ("bedsStatedOn", {"valueDate": "2020-09-21"}),
        ("bedsStatedOn", {"valueDate": "yesterday"}),
    ],
)
def test_a_repeated_or_invalid_extension_is_refused(chain, site, name, value):
    report = chain(DAY, *CAPACITY).report
    report["extension"].append({"url": f"https://w3id.org/cdc-ld/ns#{name}", **value})
    chain.path.write_text(json.dumps(report))
    assert site.validate(chain.path).errors


def test_the_extensions_survive_a_table_that_is_read_and_sent_back(chain, cli, client, site):
    chain("2020-09-01", *CAPACITY)
    chain(DAY, "--publish", "-o", "-")
    text = client.get(f"/fhir/MeasureReport/12345.{DAY}-computable/$read-csv").text
    token = cli("token", "create").stdout.strip()
    url = "/fhir/Measure/ComputableCDCPatientImpactAndHospitalCapacity/$report-csv"
    headers = {"Authorization": f"Bearer {token}"}
    cli("withdraw", f"/hospitals/12345/measures/{DAY}-computable")
    assert client.post(url, data=text, headers=headers).status_code == 200
    assert (daily(site)["C19HospPats"], daily(site)["C19OverflowPats"]) == (1, 1)
    assert rows(site, CARRIED) == [(name, datetime(2020, 9, 1)) for name in CAPACITIES]
    refused = client.post(url, data=text.replace("2020-09-01", "soon"), headers=headers)
    assert refused.status_code == 422 and "row 2: totBedsStatedOn" in refused.text


def test_a_merge_keeps_a_carried_date_unless_it_states_that_capacity(chain, site, table):
    chain("2020-09-01", *CAPACITY)
    chain(DAY, "--publish", "-o", "-")
    site.publish(table(record("12345", DAY, numBeds="", numVent=7)), merge=True)
    assert rows(site, CARRIED) == [(name, datetime(2020, 9, 1)) for name in CAPACITIES[:3]]


@pytest.mark.parametrize(
    ("form", "merge"),
    [
        ("cdc-csv", False),
        ("cdc-csv", True),
        ("turtle", False),
        ("fhir", False),
        ("fhir csv", False),
    ],
)
def test_a_carried_capacity_keeps_its_date_on_another_site(
    chain, cli, client, tmp_path, form, merge
):
    chain("2020-09-01", *CAPACITY)
    chain(DAY, "--publish", "-o", "-")
    url, path, other = (
        f"/fhir/MeasureReport/12345.{DAY}",
        tmp_path / "copy",
        Site(tmp_path / "other"),
    )
    if form == "fhir csv":
        token = command(other.path, "token", "create").stdout.strip()
        create_app(other.path).test_client().post(
            "/fhir/Measure/CDCPatientImpactAndHospitalCapacity/$report-csv",
            data=client.get(f"{url}/$read-csv").text,
            headers={"Authorization": f"Bearer {token}"},
        )
    else:
        path = path.with_suffix({"cdc-csv": ".csv", "turtle": ".ttl", "fhir": ".json"}[form])
        path.write_text(
            client.get(url).text if form == "fhir" else cli("export", "--format", form).stdout
        )
        other.publish(path, merge=merge)
        assert other.publish(path, merge=merge).submission is None
    assert rows(other, CARRIED) == [(name, datetime(2020, 9, 1)) for name in CAPACITIES]
