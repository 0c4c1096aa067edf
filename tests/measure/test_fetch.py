"""Reading from a FHIR server: a mock on loopback, which searches, pages and fails."""

import json
import threading
import time
from contextlib import ExitStack
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from cdc_ld import http_client
from tests.measure.cases import (
    DAY,
    PLACES,
    SNOMED,
    bed,
    concept,
    diagnosis,
    lab,
    location,
    of_class,
    patient,
    stay,
    ventilation,
    ventilator_reading,
)

PAGE = 7
ONE = [*PLACES, patient("SECRET"), stay("SECRET", covid=True)]


def matches(resource, name, value):
    wanted = value.split(",")
    if name == "date":
        when = resource.get("effectiveDateTime")  # R4's `date` does not look at `issued`.
        period = resource.get("period", {"start": when, "end": when})
        if not period.get("start"):
            return False
        if value.startswith("ge"):
            return period.get("end", "9999")[:10] >= value[2:]
        return period["start"][:10] < value[2:]
    if name == "code":
        codings = resource["code"].get("coding", [])
        return any({c["code"], f"{c['system']}|{c['code']}"} & set(wanted) for c in codings)
    if name == "status":
        return resource["status"] in wanted
    if name == "patient":
        return resource.get("subject", {}).get("reference") in wanted
    if name == "encounter":
        return resource.get("encounter", {}).get("reference") in wanted
    if name == "patient:identifier":
        return "|".join(resource.get("subject", {}).get("identifier", {}).values()) in wanted
    if name == "category":
        return resource.get("category") == [concept("", value)]
    return resource["id"] in wanted if name == "_id" else name in ("_count", "from")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Authorization"]))
        answer = self.server.script.pop(0) if self.server.script else None
        url = urlsplit(self.path)
        answer = answer or self.server.rule(url.path.rpartition("/")[2], url.query)
        status, headers, content = answer or (200, {}, self.search())
        body = json.dumps(content).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def search(self):
        url = urlsplit(self.path)
        query = parse_qsl(url.query)
        found = [
            each
            for each in self.server.resources
            if url.path.endswith(f"/{each['resourceType']}")
            and all(matches(each, *q) for q in query)
        ]
        start = int(dict(query).get("from", 0))
        entries = [{"resource": each} for each in found[start : start + PAGE]]
        following = f"http://{self.headers['Host']}{self.path}&from={start + PAGE}"
        return page(
            following if start + PAGE < len(found) else None, total=len(found), entry=entries
        )

    def log_message(self, *details):
        pass


def page(following=None, **more):
    links = [{"relation": "next", "url": following}] if following else []
    return {"resourceType": "Bundle", "link": links, **more}


@pytest.fixture
def serve():
    """Start a server that gives the answers in `script` first. None means its normal answer.

    After those, `rule` may give an answer for a resource type and a query string.
    """
    with ExitStack() as stack:

        def start(resources, script=(), rule=lambda kind, query: None):
            server = stack.enter_context(HTTPServer(("127.0.0.1", 0), Handler))
            server.resources, server.script, server.requests = resources, list(script), []
            server.rule = rule
            server.url = f"http://127.0.0.1:{server.server_port}/fhir"
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            stack.callback(server.shutdown)
            return server

        yield start


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(http_client, "sleep", taken.append)
    monkeypatch.setenv("CDC_LD_FHIR_TOKEN", "t0ken")
    return taken


def test_files_and_a_paging_server_give_the_same_report_of_the_guides_cases(shared, run, serve):
    folder = shared / "data/saner/measure-cases"
    server = serve([json.loads(path.read_text()) for path in folder.glob("*.json")])
    files, served = (run(source, day="2020-09-09") for source in (folder, server.url))
    assert served.report["group"] == files.report["group"]
    assert any("from=21" in path for path, _ in server.requests)
    assert {token for _, token in server.requests} == {"Bearer t0ken"}


def test_a_server_is_asked_for_earlier_stays_and_the_wards_of_beds(run, serve, export):
    names = [f"{number:060}" for number in range(40)]
    resources = [location("bed", partOf={"reference": "Location/icu"})]
    for name in names:
        resources += [patient(name), stay(name, "2020-09-01", "2020-09-10"), lab(name, DAY)]
        resources += [stay(name, "2020-09-10", place="bed")]
        resources += [ventilation(name, "in-progress", start="2020-09-11")]
    served = run(serve([*PLACES, *resources]).url)
    assert served.report["group"] == run(export(*resources)).report["group"]
    keys = ("numC19HOPats", "numVentUse", ("Inpatient ICU", "numTotBedsOcc"))
    assert [served.counts[key] for key in keys] == [40, 40, 40]


def test_a_transient_failure_is_retried_after_longer_pauses(run, serve, pauses):
    truncated = (200, {"Content-Length": 9999}, page())
    server = serve(ONE, [(503, {}, {}), truncated, (429, {"Retry-After": 7}, {})])
    assert run(server.url).counts["numC19Pats"] == 1
    assert pauses == [0.5, 1, 7]


def test_a_redirect_within_the_server_keeps_the_token_from_the_file(run, serve, tmp_path):
    (file := tmp_path / "token").write_text("filed\n")
    server = serve(ONE, [(307, {"Location": "/moved/Encounter"}, {})])
    assert run(server.url, "--token-file", file).counts["numC19Pats"] == 1
    assert server.requests[1] == ("/moved/Encounter", "Bearer filed")


@pytest.mark.parametrize("way", ["redirect", "next"])
def test_no_request_follows_a_link_to_another_origin(run, serve, way):
    other = serve(ONE)
    there = f"{other.url}/Encounter"
    answer = (302, {"Location": there}, {}) if way == "redirect" else (200, {}, page(there))
    result = run(serve(ONE, [answer]).url)
    assert (result.exit_code, other.requests) == (1, [])
    assert "another scheme, host or port" in result.stderr


def test_two_servers_do_not_share_a_token(run, serve):
    first, second = serve(ONE), serve(ONE)
    assert (run(first.url, second.url).exit_code, first.requests, second.requests) == (1, [], [])


FAILED = {"resourceType": "OperationOutcome", "issue": [{"severity": "error", "id": "SECRET"}]}


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ([(401, {}, FAILED)], "HTTP 401. Give a token"),
        ([(500, {}, FAILED)] * 6, "HTTP 500, 6 times"),
        ([(200, {}, "SECRET")], "no FHIR Bundle"),
        ([(200, {}, page(entry=[{"resource": FAILED}]))], "reported an error"),
        ([(200, {}, page(total=3))], "ended after 0 of its 3 results"),
        ([(200, {}, page("Patient?_id=SECRET"))] * 2, "pages that never end"),
    ],
)
def test_a_failed_search_gives_no_report_and_names_no_patient(run, serve, script, message):
    result = run(serve(ONE, [None, None, *script]).url)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr
    assert "SECRET" not in result.stderr
    assert "t0ken" not in result.stderr


def outcome(severity, code):
    issue = {"severity": severity, "code": code, "diagnostics": "SECRET"}
    return {"resourceType": "OperationOutcome", "issue": [issue]}


def with_outcome(*issue):
    """Return a rule that answers each search for Condition with only an OperationOutcome."""
    entry = {"resource": outcome(*issue), "search": {"mode": "outcome"}}
    return lambda kind, query: kind == "Condition" and (200, {}, page(entry=[entry], total=0))


@pytest.mark.parametrize("severity", ["warning", "information"])
@pytest.mark.parametrize("code", ["suppressed", "incomplete", "too-costly"])
def test_missing_results_stop_the_run_unless_they_are_allowed(run, serve, severity, code):
    server = serve(ONE, rule=with_outcome(severity, code))
    stopped, allowed = run(server.url), run(server.url, "--allow-incomplete")
    assert (stopped.exit_code, stopped.stdout, allowed.counts["numC19Pats"]) == (1, "", 1)
    assert "give --allow-incomplete." in stopped.stderr
    for result in (stopped, allowed):
        assert f"Condition by `patient` reported `{code}`" in result.stderr
        assert "SECRET" not in result.stderr


def test_another_warning_of_the_server_is_passed_on(run, serve):
    result = run(serve(ONE, rule=with_outcome("warning", "processing")).url)
    assert (result.exit_code, "gave a warning" in result.stderr) == (0, True)


def test_a_total_on_the_first_page_holds_for_the_last(run, serve):
    result = run(serve(ONE, [(200, {}, page("Encounter?from=0", total=5)), (200, {}, page())]).url)
    assert "ended after 0 of its 5 results" in result.stderr


def test_a_server_gives_the_counts_and_warnings_of_the_files(run, serve, export):
    only_issued = ventilator_reading("a", DAY) | {"issued": f"{DAY}T22:00:00-04:00"}
    del only_issued["effectiveDateTime"]
    by_oid = concept("urn:oid:2.16.840.1.113883.6.90", "U071")
    resources = [
        *map(patient, "abcdefg"),
        *(stay("a"), only_issued, lab("a", None, issued=f"{DAY}T12:00:00Z")),
        *(stay("b"), diagnosis("b", DAY) | {"code": by_oid}),
        *(stay("c"), lab("c", DAY, code={"text": "COVID swab"})),
        ventilation("c", "in-progress", start=DAY) | {"code": concept("urn:local", "40617009")},
        stay("d", period={}),
        stay("e", end="2020-09-21T03:00:00", place="ed", covid=True, **of_class("EMER")),
        stay("e", "2020-09-21T03:00:00", **of_class("IMP")),
        *(bed("cot", "ward"), stay("f", id="mother", place="cot")),
        stay("g", location=[], partOf={"reference": "Encounter/mother"}),
        diagnosis("g", DAY) | {"code": concept(SNOMED, "22298006")},
    ]
    files, served = run(export(*resources)), run(serve([*PLACES, *resources]).url)
    assert (served.counts, served.stderr) == (files.counts, files.stderr)
    keys = ("numC19Pats", "numVentUse", "endOfDayC19OverflowPats", "numTotBedsOcc")
    assert [served.counts[key] for key in keys] == [3, 1, 1, 5]  # a, b, e; a; e; a, b, c, e, f
    for words in ("look like COVID-19", "look like a ventilator's", "with no start"):
        assert words in served.stderr


def test_retry_after_may_be_a_date(run, serve, pauses):
    later = formatdate(time.time() + 60, usegmt=True)
    assert run(serve(ONE, [(503, {"Retry-After": later}, {})]).url).exit_code == 0
    assert [30 < pause <= 60 for pause in pauses] == [True]


def test_no_query_string_is_longer_than_iis_allows(run, serve):
    names = [f"{number:036}" for number in range(90)]
    resources = [*PLACES, *map(patient, names), *(stay(name, covid=True) for name in names)]
    server = serve(resources, rule=lambda kind, query: len(query) > 2048 and (404, {}, {}))
    assert run(server.url).counts["numC19Pats"] == 90
    assert max(len(urlsplit(path).query) for path, _ in server.requests) <= 2048


REFUSAL = outcome("error", "invalid")


@pytest.mark.parametrize("status", [200, 400, 403, 422])
def test_a_refused_search_names_the_parameter_and_points_to_bulk_export(run, serve, status):
    def cerner(kind, query):
        return kind == "Encounter" and "patient=" not in query and (status, {}, REFUSAL)

    result = run(serve(ONE, rule=cerner).url, "--allow-incomplete")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "the search for Encounter by `date` was" in result.stderr
    assert "bulk export" in result.stderr
    assert "SECRET" not in result.stderr


@pytest.mark.parametrize("refused", ["code=", "%2C", "status="])
def test_a_server_need_not_support_codes_lists_or_status(run, serve, refused):
    resources = [*ONE, patient("b"), stay("b", place="icu"), diagnosis("b", DAY)]
    server = serve(resources, rule=lambda kind, query: refused in query and (400, {}, REFUSAL))
    assert run(server.url).counts["numC19Pats"] == 2


def test_a_server_that_finds_nothing_by_patient_is_reported(run, serve):
    server = serve(ONE, rule=lambda kind, query: "patient=" in query and (200, {}, page()))
    assert "the search by `patient` misses 1 encounter" in run(server.url).stderr


def test_a_server_that_requires_a_code_is_asked_for_the_listed_ones_with_a_warning(run, serve):
    def us_core(kind, query):
        return kind == "Observation" and "code=" not in query and (400, {}, REFUSAL)

    by_oid = lab("b", DAY, code=concept("urn:oid:2.16.840.1.113883.6.1", "95406-5"))
    result = run(serve([*ONE, stay("b"), by_oid], rule=us_core).url)
    assert (result.counts["numC19Pats"], "without `code`" in result.stderr) == (2, True)


def test_a_server_that_requires_a_category_is_asked_for_the_usual_ones(run, serve):
    def rule(kind, query):
        return kind == "Observation" and "category=" not in query and (400, {}, REFUSAL)

    test = lab("b", DAY, category=[concept("", "laboratory")])
    result = run(serve([*ONE, stay("b"), test], rule=rule).url)
    assert (result.counts["numC19Pats"], "or `category`" in result.stderr) == (2, True)


def test_a_server_gives_the_records_that_name_their_patient_in_another_way(run, serve, export):
    number = {"system": "urn:mrn", "value": "7"}
    merged = [{"type": "replaces", "other": {"reference": "Patient/old"}}]
    resources = [
        *(patient("a", identifier=[number]), lab("", DAY, subject={"identifier": number})),
        *(patient("b"), lab("", DAY, subject=None, encounter={"reference": "Encounter/b"})),
        *(patient("c", link=merged), lab("old", DAY)),
        *(patient("d"), patient("baby"), lab("baby", DAY, encounter={"reference": "Encounter/d"})),
        lab("d", DAY, resourceType="DiagnosticReport", valueCodeableConcept=None),
        *(stay(name, id=name) for name in "abcd"),
    ]
    files, served = run(export(*resources)), run(serve([*PLACES, *resources]).url)
    assert (served.counts, served.stderr) == (files.counts, files.stderr)
    assert served.counts["numC19Pats"] == 3  # a, b and c. The fourth test is the baby's.


def test_a_server_that_cannot_search_by_encounter_is_reported(run, serve):
    server = serve(ONE, rule=lambda kind, query: "encounter=" in query and (400, {}, REFUSAL))
    result = run(server.url)
    assert (result.counts["numC19Pats"], "searched by `encounter`" in result.stderr) == (1, True)
