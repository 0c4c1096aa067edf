import gzip
import io
import json
from urllib.parse import urljoin

import jsonschema
import pytest
import requests
from openapi_spec_validator import validate

from cdc_ld import create_app
from tests.support import BASE, record, rows, serving, triples

HEADER = "facilityId,collectionDate,numBeds,numBedsOcc\n"
GOOD = HEADER + "12345,2020-05-29,125,100\n"
HALF_BAD = GOOD + "12345,2020-05-30,125,130\n"
COUNT = "SELECT (COUNT(*) AS ?n) { ?r a schema:CDCPMDRecord }"
RECORD = "/hospitals/12345/records/2020-05-29"


def test_a_file_is_published_once_and_sending_it_again_changes_nothing(client, site, bearer):
    token = bearer()
    first = client.post("/submissions?name=beds.csv", data=GOOD, headers=token)
    assert (first.status_code, first.json["added"]) == (201, 1)
    assert "beds.csv" in client.get(first.location).text
    before = triples(site)
    again = client.post("/submissions", data=GOOD, headers=token)
    assert (again.status_code, again.json["unchanged"], again.location) == (200, 1, None)
    assert triples(site) == before


@pytest.mark.parametrize(
    "body",
    [
        {"data": GOOD, "content_type": "application/x-www-form-urlencoded"},  # as curl sends it
        {"data": gzip.compress(GOOD.encode())},
        {"data": {"file": (io.BytesIO(GOOD.encode()), "home/someone/beds.csv")}},
        {
            "json": {
                "@context": "https://schema.org",
                "@type": "CDCPMDRecord",
                "cvdFacilityId": "12345",
                "cvdCollectionDate": "2020-05-29",
                "cvdNumBeds": 125,
            }
        },
    ],
)
def test_any_format_may_be_the_body_or_a_part(client, site, bearer, body):
    assert client.post("/submissions", headers=bearer(), **body).status_code == 201
    assert rows(site, "SELECT ?b { ?r schema:cvdNumBeds ?b }") == [(125,)]
    assert "someone" not in client.get("/submissions/1.ttl").text


@pytest.mark.parametrize(
    ("query", "status", "added", "stored"),
    [
        ("", 422, 0, 0),
        ("?dry-run", 422, 0, 0),
        ("?dry-run=true&skip-invalid=true", 200, 1, 0),
        ("?skip-invalid=1&dry-run=false", 201, 1, 1),
    ],
)
def test_one_bad_row(client, site, bearer, query, status, added, stored):
    answer = client.post(f"/submissions{query}", data=HALF_BAD, headers=bearer())
    assert (answer.status_code, answer.json["added"]) == (status, added)
    [problem] = answer.json["problems"]
    assert (problem["row"], problem["field"], problem["value"]) == (3, "numBedsOcc", "130")
    assert rows(site, COUNT) == [(stored,)]


@pytest.mark.parametrize("query", ["dry_run=1", "dry-run=perhaps", "format=doc", "date-order=ymd"])
def test_a_mistyped_parameter_publishes_nothing(client, site, bearer, query):
    assert client.post(f"/submissions?{query}", data=GOOD, headers=bearer()).status_code == 400
    assert rows(site, COUNT) == [(0,)]


def test_a_mapping_is_never_read_from_a_path(client, bearer, tmp_path):
    (tmp_path / "own.toml").write_text("own_names = true")
    query = {"mapping": str(tmp_path / "own.toml"), "hospital": "1"}
    assert (
        client.post("/submissions", query_string=query, data=GOOD, headers=bearer()).status_code
        == 400
    )


def test_with_no_token_made_nothing_can_be_written(client, site, table):
    site.publish(table(record()))
    before = triples(site)
    for headers in ({}, {"Authorization": "Bearer "}, {"Authorization": "Bearer x"}):
        refusal = client.post("/submissions", data=GOOD, headers=headers)
        assert (refusal.status_code, refusal.headers["WWW-Authenticate"]) == (401, "Bearer")
        assert client.delete(RECORD, headers=headers).status_code == 401
    typed = {"token": "", "hospital": "1", "collectionDate": "2020-01-01", "numBeds": "5"}
    assert client.post("/submit", data=typed).status_code == 401
    assert triples(site) == before


def test_a_revoked_token_stops_working_at_once(client, cli, bearer):
    token = bearer()
    assert client.post("/submissions?dry-run", data=GOOD, headers=token).status_code == 200
    token_id = cli("token", "list").stdout.splitlines()[2].split()[0]
    assert cli("token", "revoke", token_id).exit_code == 0
    assert client.post("/submissions", data=GOOD, headers=token).status_code == 401


def test_failed_attempts_are_limited_for_each_client(client, bearer):
    def attempt(headers, address="127.0.0.1"):
        remote = {"REMOTE_ADDR": address}
        return client.post("/submissions", data=GOOD, headers=headers, environ_base=remote)

    token = bearer()
    guesses = [
        {"Authorization": f"Bearer {n}", "X-Forwarded-For": f"127.0.1.{n}"} for n in range(12)
    ]
    assert [attempt(guess).status_code for guess in guesses] == [401] * 10 + [429] * 2
    assert int(attempt(token).headers["Retry-After"]) > 0
    assert attempt(token, "127.0.0.2").status_code == 201


def _hospital(*identifiers, **more):
    listed = [{"propertyID": scheme, "value": value} for scheme, value in identifiers]
    return json.dumps(
        {"@context": "https://schema.org", "@type": "Hospital", "identifier": listed, **more}
    )


@pytest.mark.parametrize(
    ("query", "body"),
    [
        ("", HEADER + "222,2020-05-29,9,9\n"),
        ("skip-invalid", HEADER + "111,2020-06-01,9,9\n222,2020-05-29,9,9\n"),
        ("hospital=222", "collectionDate,numBeds\n2020-05-29,9\n"),
        ("", HEADER + "ccn-10002,2020-05-29,9,9\n"),  # an alias of 222
        ("", HEADER + "333,2020-05-29,9,9\n"),  # a hospital yet to come
        ("", "facilityId,facilityName,facilityState\n222,Renamed,NY\n"),
        ("", _hospital(("nhsn", "222"), name="Renamed")),
        ("skip-invalid", _hospital(("nhsn", "111"), ("nhsn", "222"))),
        ("", _hospital(("nhsn", "111"), ("ccn", "330001"))),  # claims an id that no one has yet
        (
            "",
            f"PREFIX : <http://schema.org/> <{BASE}/hospitals/111> a :Hospital; :identifier 222 .",
        ),
    ],
)
def test_a_token_for_one_hospital_cannot_touch_another(
    client, site, cli, table, bearer, query, body
):
    site.publish(table(record("111"), record("222", facilityName="Other")))
    cli("hospital", "link", "222", "ccn-010002")
    before, token = triples(site), bearer("111")
    assert client.post(f"/submissions?{query}", data=body, headers=token).status_code == 403
    assert client.delete("/hospitals/222/records/2020-05-29", headers=token).status_code == 403
    assert triples(site) == before


def test_the_iris_in_a_file_do_not_choose_what_is_written(client, site, table, bearer):
    site.publish(table(record("111"), record("222")))
    about_other = {t for t in triples(site) if "/hospitals/222" in t[0]}
    body = f"""@prefix s: <http://schema.org/> .
        <{BASE}/hospitals/222/records/2020-05-29> a s:CDCPMDRecord ; s:cvdFacilityId "111" ;
            s:cvdCollectionDate "2020-05-29" ; s:cvdNumBeds 1 .
        <{BASE}/hospitals/222> s:name "Renamed" ."""
    assert client.post("/submissions", data=body, headers=bearer("111")).json["replaced"] == 1
    assert {t for t in triples(site) if "/hospitals/222" in t[0]} == about_other


def test_a_token_for_one_hospital_needs_no_id_in_the_file(client, site, bearer):
    client.post("/submissions", data="collectionDate,numBeds\n2020-05-29,9\n", headers=bearer("77"))
    assert rows(site, "SELECT ?id { ?r schema:cvdFacilityId ?id }") == [("77",)]


def test_answers_follow_the_openapi_description(client, bearer):
    description = client.get("/openapi.json").json
    validate(description)
    token = bearer("12345")
    submitted = [(GOOD, token), (GOOD, token), (HALF_BAD, token), (GOOD, {}), (GOOD, bearer("1"))]
    answers = [client.post("/submissions", data=body, headers=sent) for body, sent in submitted]
    answers += [client.delete(path, headers=token) for path in (RECORD, RECORD, RECORD[:-1] + "8")]
    reverts = ("1/revert", "2/revert?dry-run", "2/revert", "9/revert")
    answers += [client.post(f"/submissions/{path}", headers=token) for path in reverts]
    statuses = [201, 200, 422, 401, 403, 200, 410, 404, 409, 200, 201, 404]
    assert [a.status_code for a in answers] == statuses
    operations = {o["operationId"]: o for p in description["paths"].values() for o in p.values()}
    names = ["submit"] * 5 + ["withdraw"] * 3 + ["revert"] * 4
    for name, answer in zip(names, answers, strict=True):
        content = operations[name]["responses"][str(answer.status_code)]["content"]
        schema = content[answer.mimetype]["schema"] | {"components": description["components"]}
        jsonschema.validate(answer.json, schema)


def test_location_keeps_the_path_of_the_base_url(site, cli, bearer):
    cli("init", "--base-url", "https://example.org/capacity")
    answer = create_app(site.path).test_client().post("/submissions", data=GOOD, headers=bearer())
    assert answer.location == "/capacity/submissions/1"


def test_over_a_socket_a_large_body_is_refused_and_the_token_is_kept_nowhere(site, bearer):
    token = bearer()
    large = (GOOD + "\n" * (1 << 20)).encode()
    with serving(site.path, max_upload_mb=1) as server:
        url = f"{server.url}/submissions"
        assert requests.post(url, data=large, headers=token).status_code == 413
        assert requests.post(url, data=iter([large]), headers=token).status_code == 413  # chunked
        assert rows(site, COUNT) == [(0,)]
        answer = requests.post(url, data=iter([GOOD.encode()]), headers=token)
        assert requests.get(urljoin(url, answer.headers["Location"])).ok
        secret = token["Authorization"].rpartition("_")[2].encode()
        kept = [server.log, *filter(lambda path: path.is_file(), site.path.rglob("*"))]
        assert not [path for path in kept if secret in path.read_bytes()]
