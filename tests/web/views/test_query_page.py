"""The query page in Chromium: with YASGUI, with JavaScript off, and with no network."""

import base64
import csv
import hashlib
import json
import re

import pytest
import requests
from playwright.sync_api import expect

from tests.sparql.support import BED_DAYS, BEDS, client_of, get, small_site
from tests.support import ROOT, serving

HTML = {"Accept": "text/html"}
LONG_QUERY = f"{BEDS}\n" + ("# " + "padding " * 120 + "\n") * 80


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return small_site(tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="module")
def package(node_modules):
    return node_modules / "@zazuko/yasgui"


@pytest.fixture(scope="module")
def url(small, package):
    """Yield the server's URL. It is not the site's base URL, so an absolute link would fail."""
    with serving(small.path, yasgui=package / "build", query_workers=1) as server:
        yield server.url


@pytest.fixture
def visit(browser, url):
    contexts, faults = [], []

    def open_page(script=True, **options):
        contexts.append(browser.new_context(java_script_enabled=script, **options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda m: "Content Security" in m.text and faults.append(m.text))
        page.on("request", lambda r: r.url.startswith((url, "data:")) or faults.append(r.url))
        page.goto(f"{url}/sparql")
        if script:
            page.wait_for_selector(".CodeMirror")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture(params=[True, False], ids=["YASGUI", "no JavaScript"])
def page(request, visit):
    return visit(script=request.param)


def write(page, query):
    if page.locator(".CodeMirror").count():
        page.locator(".CodeMirror").evaluate("(e, text) => e.CodeMirror.setValue(text)", query)
    else:
        page.get_by_label("SPARQL query").fill(query)


def run(page, query):
    write(page, query)
    page.get_by_role("button", name="Run the query").click()


def expect_bed_days(page):
    expect(page.locator("#result td")).to_have_text([cell for row in BED_DAYS for cell in row])


def downloaded_rows(page, control):
    with page.expect_download() as download:
        control.click()
    text = download.value.path().read_text(encoding="utf-8-sig")
    return [tuple(row) for row in csv.reader(text.splitlines())][1:]


@pytest.mark.slow
def test_an_example_runs_and_its_result_links_lead_to_this_server(page, url):
    page.get_by_role("link", name="Each hospital's latest record").click()
    expect(page.locator("#result")).to_contain_text("Hôpital <b>Bram</b> & Co")
    page.get_by_role("link", name="/hospitals/11111", exact=True).click()
    expect(page).to_have_url(f"{url}/hospitals/11111")
    expect(page.locator("h1")).to_have_text("Alder General")


@pytest.mark.slow
def test_a_query_has_a_download_and_an_address_to_share(page):
    run(page, BEDS)
    expect_bed_days(page)
    assert downloaded_rows(page, page.get_by_role("link", name="CSV")) == BED_DAYS
    assert page.get_by_role("link", name="Link to this query").evaluate("a => a.href") == page.url
    page.goto(page.url)
    expect_bed_days(page)


@pytest.mark.slow
def test_a_query_too_long_for_an_address_runs_and_downloads(page, url):
    run(page, LONG_QUERY)
    expect_bed_days(page)
    assert page.url == f"{url}/sparql"
    assert downloaded_rows(page, page.get_by_role("button", name="CSV")) == BED_DAYS


@pytest.mark.slow
def test_an_error_is_shown_beside_the_query(page):
    run(page, "SELECT * { ?s nope:x '</textarea>' }")
    expect(page.get_by_role("alert")).to_contain_text("line 1, column 21")
    expect(page.locator("#query")).to_have_value("SELECT * { ?s nope:x '</textarea>' }")


@pytest.mark.slow
def test_the_editor_knows_the_predeclared_prefixes_and_the_terms(visit):
    page = visit()
    write(page, "ASK { ?r nope:x 1 }")
    expect(page.locator(".parseErrorIcon")).to_have_count(1)
    write(page, "")
    page.locator(".CodeMirror").click()
    page.keyboard.insert_text("SELECT DISTINCT ?n { ?r schema:cvdNumC19H")
    expect(page.get_by_role("option")).to_have_count(2)
    page.keyboard.type("os")
    expect(page.get_by_role("option")).to_have_text(["schema:cvdNumC19HospPats"])
    page.keyboard.press("Enter")
    page.keyboard.insert_text(" ?n } ORDER BY ?n ")
    expect(page.locator("#query")).to_have_value(re.compile(r"HospPats \?n } ORDER BY \?n $"))
    expect(page.locator(".parseErrorIcon")).to_have_count(0)
    page.keyboard.press("Control+Enter")
    expect(page.locator("#result td")).to_have_text(["1", "2", "3"])
    page.keyboard.press("Tab")
    expect(page.get_by_role("button", name="Run the query")).to_be_focused()


@pytest.mark.slow
def test_the_editor_says_so_when_the_server_is_gone(visit):
    page = visit()
    page.context.set_offline(True)
    run(page, BEDS)
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "width"), [("light", 1200), ("dark", 360)])
def test_the_enhanced_page_passes_axe_and_fits_the_screen(visit, node_modules, scheme, width):
    page = visit(color_scheme=scheme, viewport={"width": width, "height": 900})
    run(page, "# Names\nSELECT * { ?h schema:name ?name FILTER(?name != 'x' && 1 < 2) }")
    expect(page.locator("#result")).to_be_visible()
    page.evaluate((node_modules / "axe-core/axe.min.js").read_text(encoding="utf-8"))
    violations = page.evaluate("axe.run().then(r => r.violations)")
    assert [(v["id"], v["nodes"][0]["html"]) for v in violations] == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.slow
def test_the_pinned_address_and_hashes_are_those_of_the_npm_package(small, package):
    version = json.loads((package / "package.json").read_text())["version"]
    assert f'"@zazuko/yasgui": "{version}"' in (ROOT / "package.json").read_text()
    with client_of(small) as client:
        html = client.get("/sparql", headers=HTML).text
    for kind in ("script", "style"):
        address, pinned = re.search(rf'data-{kind}="(.*?)" data-{kind}-hash="(.*?)"', html).groups()
        file = package / address.partition(f"/@zazuko/yasgui@{version}/")[2]
        digest = hashlib.sha384(file.read_bytes()).digest()
        assert pinned == f"sha384-{base64.b64encode(digest).decode()}"


@pytest.mark.slow
@pytest.mark.parametrize("cdn", ["true", "altered", "unreachable"])
def test_only_the_true_files_of_the_cdn_replace_the_form(browser, small, package, url, cdn):
    """Every request that would leave loopback is answered here."""
    with client_of(small) as client:
        default = client.get("/sparql", headers=HTML)
    asked = []

    def answer(route):
        address = route.request.url
        if address == f"{url}/sparql" and route.request.method == "GET":
            return route.fulfill(body=default.data, headers=dict(default.headers))
        if address.startswith(url):
            return route.continue_()
        asked.append(address)
        if cdn == "unreachable":
            return route.abort()
        body = (package / "build" / address.rpartition("/")[2]).read_bytes()
        return route.fulfill(
            body=body + (b"\n" if cdn == "altered" else b""),
            content_type="text/css" if address.endswith(".css") else "text/javascript",
            headers={"Access-Control-Allow-Origin": "*"},
        )

    with browser.new_context() as context:
        context.route("**", answer)
        page = context.new_page()
        page.goto(f"{url}/sparql", wait_until="networkidle")
        assert len(asked) == 2
        expect(page.locator(".CodeMirror")).to_have_count(1 if cdn == "true" else 0)
        context.unroute("**")
        run(page, BEDS)
        expect_bed_days(page)


def test_with_the_setting_none_the_page_has_no_script(small):
    with client_of(small, yasgui="none") as client:
        assert "<script" not in client.get("/sparql", headers=HTML).text
        assert client.get("/yasgui/yasgui.min.js").status_code == 404


@pytest.mark.slow
def test_a_local_copy_gives_out_only_its_two_files(url):
    assert requests.get(f"{url}/yasgui/yasgui.min.css").status_code == 200
    assert requests.get(f"{url}/yasgui/yasgui.esm.js").status_code == 404


def test_the_table_says_when_it_is_cut_short_and_links_only_web_addresses(small):
    with client_of(small) as client:
        long = get(client, "SELECT * { ?a ?b ?c . ?d ?e ?f }", HTML).text
        odd = get(client, "SELECT (<javascript:alert(1)> AS ?x) {}", HTML).text
    assert "The first 1,000 rows" in long
    assert ">javascript:alert(1)</td>" in odd


@pytest.mark.slow
def test_a_mistyped_term_is_named_above_the_result(page, url):
    page.goto(f"{url}/sparql?query=SELECT (SUM(?n) AS ?beds) {{ ?r schema:numBeds ?n }}")
    expect(page.get_by_role("alert")).to_contain_text("Did you mean schema:cvdNumBeds?")


@pytest.mark.slow
@pytest.mark.parametrize("term", ["schema:cvdFacilityId", "schema:cvdCollectionDate"])
def test_the_editor_completes_a_records_own_id_and_day(visit, term):
    page = visit()
    page.locator(".CodeMirror").click()
    page.keyboard.press("Control+A")
    page.keyboard.type(f"ASK {{ ?r {term[:-2]}")
    expect(page.locator(".CodeMirror-hints")).to_contain_text(term)
