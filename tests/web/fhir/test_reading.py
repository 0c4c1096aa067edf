"""Read and search under /fhir."""

import pytest
from fhirpy import SyncFHIRClient
from fhirpy.base.exceptions import ResourceNotFound

from cdc_ld.store.snapshot import Snapshot
from tests.formats.fhir.written import CDC, COMPUTABLE, computed, counts, write_bundle
from tests.support import record, serving
from tests.web.fhir.support import ids, refusal, resource

# In the varied site, hospital 1 reported from 1 May to 2 June, but not on 11 May.
MAY = [f"1.2020-05-{day:02}" for day in range(1, 32) if day != 11]
LAST = ["1.2020-06-02", "2.2020-06-02", "3.2020-06-02"]
ALL = [*MAY, "1.2020-06-01", *LAST]


def test_a_real_client_pages_through_a_search_at_any_port(varied):
    with serving(varied.path) as server:
        client = SyncFHIRClient(f"{server.url}/fhir")
        search = client.resources("MeasureReport").search(measure=CDC).limit(7)
        assert len(search.fetch()) == 7
        assert [report["id"] for report in search.fetch_all()] == ALL
        assert search.search(subject="Location/1", period__lt="2020-06-01").count() == 30
        latest = search.search(subject="1").sort("-period").first()
        assert latest["id"] == "1.2020-06-02"
        assert latest["subject"].to_resource()["name"] == "St. Mary's Hôpital"
        assert len(client.resources("Organization").limit(2).fetch_all()) == 5
        period = {"name": "period", "valueString": "2020-06-02"}
        asked = {"resourceType": "Parameters", "parameter": [period]}
        assert counts(client.execute("MeasureReport/$aggregate", data=asked))["numbeds"] == 1140
        with pytest.raises(ResourceNotFound):
            client.reference("MeasureReport", "1.2020-05-11").to_resource()


def test_a_report_and_its_hospital_are_read_by_id(varied_client):
    report = resource(varied_client.get("/fhir/MeasureReport/1.2020-05-01"))
    assert (counts(report)["numbeds"], counts(report)["numBedsOcc"]) == (100, 51)
    place = resource(varied_client.get(f"/fhir/{report['subject']['reference']}"))
    assert place["position"] == {"latitude": 40.65, "longitude": -73.95}
    assert [each["value"] for each in place["identifier"]] == ["1", "330999"]
    owner = resource(varied_client.get(f"/fhir/{report['reporter']['reference']}"))
    assert owner["name"] == "St. Mary's Hôpital"


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", ALL),
        (f"measure={CDC}|0.1.0", ALL),
        (f"measure={COMPUTABLE}", []),
        ("subject=Location/2,3", LAST[1:]),
        ("subject=Patient/2", []),
        ("subject=2&subject=3", []),
        ("subject=ccn-330999&period=2020-05", MAY),
        ("subject:identifier=https://www.cdc.gov/nhsn/OrgID|2", LAST[1:2]),
        ("subject:identifier=https://example.org|2", []),
        ("subject.address-state=NJ", LAST[2:]),
        ("subject.address-state=NJ,", LAST[2:]),
        ("subject.name:contains=,", []),
        # A degree of latitude is 111.2 km, and hospital 3 is 0.1 degrees from this point.
        ("subject:Location.near=40.88|-74.2|11.2|km", LAST[2:]),
        ("subject:Location.near=40.88|-74.2|11", []),
        ("subject.near=40.88|-74.2|7|[mi_us]", LAST[2:]),
        ("measure.title=patient impact&period=2020-06-02", LAST),
        ("measure.title:contains=computable", []),
        ("reporter:identifier=3", LAST[2:]),
        ("reporter=Organization/3&date=", LAST[2:]),
        ("_id=2.2020-06-02,1.2020-05-11", LAST[1:2]),
        ("period=2020-06-02", LAST),
        ("period=2020", ALL),
        ("period=ne2020-05", ALL[30:]),
        ("period=gt2020-06-01", LAST),
        ("period=sa2020-06-01", LAST),
        ("period=ge2020-05-02&period=lt2020-05-04", MAY[1:3]),
        ("period=le2020-05-02", MAY[:2]),
        ("period=eb2020-05-02", MAY[:1]),
        ("period=2020-05-01,2020-05-03", [MAY[0], MAY[2]]),
        ("period=lt2020-05-01T21:00:00-04:00", MAY[:2]),
        ("period=lt2020-05-02T01:00:00+02:00", MAY[:1]),
        ("date=lt2021", []),
        ("date=gt2021", ALL),
    ],
)
def test_a_search_finds_the_reports_that_match(varied_client, query, expected):
    bundle = resource(varied_client.get(f"/fhir/MeasureReport?{query}"))
    assert (ids(bundle), bundle["total"]) == (expected, len(expected))


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("Location?name=st. mary's hop", ["1"]),
        ("Location?name=general", []),
        ("Location?name:contains=general", ["4"]),
        ("Organization?address-state=NJ,RI", ["3", "4", "ccn-990001"]),
        ("Organization?identifier=330999", ["1"]),
    ],
)
def test_a_search_finds_the_hospitals_that_match(varied_client, query, expected):
    assert ids(resource(varied_client.get(f"/fhir/{query}"))) == expected


def test_a_search_may_be_posted_and_may_include_the_hospitals(varied_client):
    form = {"period": "2020-06-02", "_include": "MeasureReport:subject", "_count": 2}
    bundle = resource(varied_client.post("/fhir/MeasureReport/_search", data=form))
    assert (ids(bundle), bundle["total"]) == ([*LAST[:2], "1", "2"], 3)


@pytest.mark.parametrize(
    ("query", "included"),
    [
        ("MeasureReport?_id=2.2020-06-02", ["Location", "Organization", "Measure"]),
        ("Location?_id=2", ["Organization"]),
        ("Organization?_id=2", []),
        (f"Measure?url={CDC}", []),
    ],
)
def test_a_wildcard_includes_what_a_match_refers_to(varied_client, query, included):
    bundle = resource(varied_client.get(f"/fhir/{query}&_include=*"))
    rest = [(e["search"]["mode"], e["resource"]["resourceType"]) for e in bundle["entry"][1:]]
    assert (bundle["total"], rest) == (1, [("include", name) for name in included])


def test_a_page_loads_only_its_own_reports(varied_client, monkeypatch):
    select, loaded = Snapshot.select, set()

    def watched(snapshot, query):
        rows = select(snapshot, query)
        loaded.update(row["s"].value for row in rows if "o" in row and "NumBeds" in str(row["p"]))
        return rows

    monkeypatch.setattr(Snapshot, "select", watched)
    resource(varied_client.get("/fhir/MeasureReport?_count=3"))
    assert len(loaded) == 3


def next_link(bundle):
    return {link["relation"]: link["url"] for link in bundle["link"]}.get("next")


@pytest.mark.parametrize(("order", "rest"), [("_id", [6, 8]), ("-period", [4, 2])])
def test_an_import_between_pages_neither_skips_nor_repeats(site, table, client, order, rest):
    site.publish(table(*(record("1", f"2020-05-0{day}") for day in (2, 4, 6, 8))))
    first = resource(client.get(f"/fhir/MeasureReport?_count=2&_sort={order}"))
    site.publish(table(record("1", "2020-05-03" if order == "_id" else "2020-05-09")))
    second = resource(client.get(next_link(first)))
    assert (ids(second), next_link(second)) == ([f"1.2020-05-0{day}" for day in rest], None)


def test_pages_follow_several_sort_keys(varied_client):
    url, found = "/fhir/MeasureReport?period=ge2020-06&_sort=-period,_id&_count=1", []
    while url:
        bundle = resource(varied_client.get(url))
        url, found = next_link(bundle), found + ids(bundle)
    assert found == [*LAST, "1.2020-06-01"]


LENIENT, STRICT = ({"Prefer": f"handling={name}"} for name in ("lenient", "strict"))


@pytest.mark.parametrize(
    "prefer", ["handling=lenient", 'return=minimal, Handling = "Lenient"', "a=b;handling=lenient"]
)
def test_a_lenient_search_links_to_what_it_applied(varied_client, prefer):
    query = "colour=red&period=2020-06-02&_sort=beds&_include=Patient:link&_elements=id&_count=5000"
    response = varied_client.get(f"/fhir/MeasureReport?{query}", headers={"Prefer": prefer})
    bundle = resource(response)
    own = {link["relation"]: link["url"] for link in bundle["link"]}["self"]
    assert (ids(bundle), own.partition("?")[2]) == (LAST, "period=2020-06-02&_count=1000")
    assert response.headers["Preference-Applied"] == "handling=lenient"


@pytest.mark.parametrize(
    "path",
    [
        "MeasureReport?period=yesterday",
        "MeasureReport?_lastUpdated=ap2020",
        "MeasureReport?subject:missing=true",
        "MeasureReport?subject.colour=red",
        "Location?name:fuzzy=a",
        "Location?near=40|-74",
        "Measure?code:in=https://example.org/ValueSet/beds",
        "MeasureReport/$aggregate?period=2020-06-02&state=NY",
        "MeasureReport/$search-csv?state=NY",
    ],
)
def test_leniency_never_drops_a_known_filter_or_one_of_an_operation(varied_client, path):
    assert refusal(varied_client.get(f"/fhir/{path}", headers=LENIENT), 400)


def test_a_strict_search_refuses_whatever_it_would_not_apply(varied_client):
    for query in ("_elements=id", "_summary=true", "_count=1&_count=2"):
        resource(varied_client.get(f"/fhir/Location?{query}"))
        assert refusal(varied_client.get(f"/fhir/Location?{query}", headers=STRICT), 400)
    assert "colour" in refusal(varied_client.get("/fhir/Measure?colour=red", headers=STRICT), 400)


@pytest.mark.parametrize("headers", [{"Host": "other.example"}, {"X-Forwarded-For": "192.0.2.1"}])
def test_links_use_the_base_url_behind_a_proxy(varied_client, varied_base, headers):
    bundle = resource(varied_client.get("/fhir/Location?_count=1", headers=headers))
    assert next_link(bundle).startswith(f"{varied_base}/fhir/Location?")
    assert bundle["entry"][0]["fullUrl"] == f"{varied_base}/fhir/Location/1"


def test_every_id_that_a_search_gives_can_be_read(site, client, tmp_path):
    reports = [("ward_7", computed("2020-09-09")), ("x" * 70, computed("2020-09-09", days=7))]
    site.publish(write_bundle(tmp_path / "in.json", reports))
    entries = resource(client.get("/fhir/MeasureReport?_include=MeasureReport:reporter"))["entry"]
    assert len(entries) == 5
    for entry in entries:
        assert resource(client.get(entry["fullUrl"])) == entry["resource"]
    derived, origin = (entry["resource"] for entry in entries[:2])
    assert derived["evaluatedResource"] == [{"reference": f"MeasureReport/{origin['id']}"}]


def test_a_day_with_no_zone_is_the_hospitals_own(site, client, tmp_path):
    site.publish(write_bundle(tmp_path / "in.json", [("1", computed("2020-09-09"))]))

    def found(period):
        query = f"measure={COMPUTABLE}&period={period}"
        return resource(client.get(f"/fhir/MeasureReport?{query}"))["total"]

    assert [found("2020-09-09"), found("ge2020-09-10"), found("ge2020-09-10T03:00Z")] == [1, 0, 1]


def test_a_withdrawn_report_is_gone(site, table, client, bearer):
    site.publish(table(record()))
    assert resource(client.get("/fhir/MeasureReport"))["total"] == 1
    client.delete("/hospitals/12345/records/2020-05-29", headers=bearer())
    assert "withdrawn" in refusal(client.get("/fhir/MeasureReport/12345.2020-05-29"), 410)
    assert resource(client.get("/fhir/MeasureReport"))["total"] == 0


def test_every_search_parameter_in_the_capability_statement_works(varied_client):
    statement = resource(varied_client.get("/fhir/metadata"))
    assert statement["fhirVersion"] == "4.0.1"
    listed = [
        (r["type"], p) for r in statement["rest"][0]["resource"] for p in r.get("searchParam", [])
    ]
    assert {"measure", "subject", "period", "date"} <= {p["name"] for _, p in listed}
    for resource_type, parameter in listed:
        query = {parameter["name"]: "0|0|1" if parameter["type"] == "special" else "1899"}
        assert ids(resource(varied_client.get(f"/fhir/{resource_type}", query_string=query))) == []


def test_the_capability_statement_has_what_saner_requires(varied_client):
    rest = resource(varied_client.get("/fhir/metadata"))["rest"][0]
    stated = {
        each["type"]: {
            *(interaction["code"] for interaction in each["interaction"]),
            *(parameter["name"] for parameter in each["searchParam"]),
            *each["searchInclude"],
        }
        for each in rest["resource"]
    }
    required = {
        "MeasureReport": "create update date period measure subject reporter",
        "Measure": "url _text _content definition-text code",
        "Location": "name identifier",
        "Organization": "name identifier",
    }
    for name, own in required.items():
        assert {"read", "search-type", "_id", "_lastUpdated", "*", *own.split()} <= stated[name]
    assert [name for name in stated if "update" in stated[name]] == ["MeasureReport"]
    assert rest["security"]["cors"] is True


@pytest.mark.parametrize(
    ("method", "path", "status", "words"),
    [
        ("GET", "", 404, "nothing at this address"),
        ("GET", "/Patient/1", 404, "nothing at this address"),
        ("GET", "/Location/99", 404, '"99"'),
        ("GET", "/MeasureReport/nonsense", 404, '"nonsense"'),
        ("GET", "/MeasureReport/1.20 > x", 404, "no daily record"),
        ("DELETE", "/MeasureReport/1.2020-05-01", 405, "not allowed"),
        ("GET", "/MeasureReport?perod=2020", 400, '"perod" is no search parameter'),
        ("GET", "/Location?name:fuzzy=a", 400, "name:fuzzy"),
        ("GET", "/MeasureReport?period=2020-02-30", 400, "2020-05-29"),
        ("GET", "/MeasureReport?date=0000", 400, "date is"),
        ("GET", "/MeasureReport?_count=-1", 400, "_count"),
        ("GET", "/MeasureReport?_sort=beds", 400, "_sort"),
        ("GET", "/MeasureReport?_include=Patient:link", 400, "_include"),
        ("GET", "/metadata?_format=xml", 406, "JSON"),
        ("POST", "/MeasureReport", 401, "token"),
    ],
)
def test_an_error_is_an_operation_outcome(varied_client, method, path, status, words):
    response = varied_client.open(
        f"/fhir{path}", method=method, headers={"Accept": "text/html,*/*"}
    )
    assert words in refusal(response, status)
