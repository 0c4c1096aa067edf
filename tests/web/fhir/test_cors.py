"""Requests to /fhir from a page on another origin."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.formats.fhir.samples import report
from tests.support import serving

ORIGIN = {"Origin": "https://example.org"}
SCRIPT = """async ({base, token, report}) => {
  const seen = [];
  const send = async (url, method, headers, body) => {
    headers = {"Content-Type": "application/fhir+json", "X-Request-Id": "1", ...headers};
    const response = await fetch(url, {method, headers, body: body && JSON.stringify(body)});
    const resource = await response.json();
    seen.push([response.status, resource.resourceType]);
    return {resource, header: name => response.headers.get(name)};
  };
  const denied = await send(`${base}/MeasureReport`, "POST", {}, report);
  const created = await send(`${base}/MeasureReport`, "POST", token, report);
  const url = created.header("Location");
  const read = await send(url, "GET", {});
  const body = {...report, id: read.resource.id};
  body.group[0].population[0].count = 99;
  const ifSame = {...token, "If-Match": read.header("ETag")};
  await send(url, "PUT", ifSame, body);
  await send(url, "PUT", ifSame, body);
  const again = await send(url, "GET", {});
  const found = await send(`${base}/Measure/_search?a=b`, "POST", {Prefer: "handling=lenient"});
  await send(`${base}/Patient`, "GET", token);
  const beds = again.resource.group[0].population.find(p => p.count).count;
  return [seen, beds, denied.header("WWW-Authenticate"), found.header("Preference-Applied")];
}"""


def listed(response, name):
    return {item.strip().lower() for item in response.headers[name].split(",")}


@pytest.mark.parametrize("path", ["MeasureReport", "MeasureReport/1.2020-05-01", "Patient"])
def test_a_preflight_needs_no_token_and_allows_an_update(varied_client, path):
    asked = ORIGIN | {"Access-Control-Request-Method": "PUT"}
    response = varied_client.options(f"/fhir/{path}", headers=asked)
    assert (response.status_code, response.headers["Access-Control-Allow-Origin"]) == (204, "*")
    assert {"get", "post", "put"} <= listed(response, "Access-Control-Allow-Methods")
    needed = {"authorization", "content-type", "if-match", "prefer"}
    assert needed <= listed(response, "Access-Control-Allow-Headers")
    assert "Access-Control-Allow-Credentials" not in response.headers


def test_other_routes_that_write_stay_closed_to_other_origins(varied_client):
    asked = ORIGIN | {"Access-Control-Request-Method": "POST"}
    for path in ("/submit", "/submissions"):
        assert (
            "Access-Control-Allow-Origin" not in varied_client.options(path, headers=asked).headers
        )


class BlankPage(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def other_origin():
    with ThreadingHTTPServer(("127.0.0.1", 0), BlankPage) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://localhost:{server.server_port}"
        server.shutdown()


def test_a_page_on_another_origin_reads_and_writes(browser, site, client, bearer, other_origin):
    with serving(site.path) as server, browser.new_context() as tabs:
        tab = tabs.new_page()
        tab.goto(other_origin)
        given = {"base": f"{server.url}/fhir", "token": bearer(), "report": report()}
        seen, *rest = tab.evaluate(SCRIPT, given)
    error, stored = "OperationOutcome", "MeasureReport"
    assert seen == [
        *([401, error], [201, stored], [200, stored], [200, stored], [412, error]),
        *([200, stored], [200, "Bundle"], [404, error]),
    ]
    assert rest == [99, "Bearer", "handling=lenient"]
