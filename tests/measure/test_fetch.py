"""Reading from a FHIR server: a mock on loopback, which searches, pages and fails."""

import json
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from cdc_ld import http_client
from tests.measure.cases import DAY, PLACES, lab, location, patient, stay, ventilation

PAGE = 7
ONE = [*PLACES, patient("SECRET"), stay("SECRET", covid=True)]


def matches(resource, name, value):
    wanted = value.split(",")
    if name == "date":
        when = resource.get("effectiveDateTime")
        period = resource.get("period", {"start": when, "end": when})
        if value.startswith("ge"):
            return period.get("end", "9999")[:10] >= value[2:]
        return period["start"][:10] < value[2:]
    if name == "code":
        return any(f"{c['system']}|{c['code']}" in wanted for c in resource["code"]["coding"])
    if name == "patient":
        return resource.get("subject", {}).get("reference") in wanted
    return resource["id"] in wanted if name == "_id" else name in ("_count", "from")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Authorization"]))
        answer = self.server.script.pop(0) if self.server.script else None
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
    """Start a server that gives the answers in `script` first. None means its normal answer."""
    with ExitStack() as stack:

        def start(resources, script=()):
            server = stack.enter_context(HTTPServer(("127.0.0.1", 0), Handler))
            server.resources, server.script, server.requests = resources, list(script), []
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
