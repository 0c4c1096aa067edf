"""The status board, the pages of a status report, and the burn query."""

import math
import re
from datetime import UTC, datetime, timedelta

import lxml.html
import pytest
import rdflib
from rdflib.namespace import RDF, SKOS
from rdflib.plugins.sparql.algebra import translateQuery
from rdflib.plugins.sparql.parser import parseQuery

from cdc_ld import Site
from tests.formats.have import samples
from tests.sparql.support import get
from tests.sparql.test_examples import offered
from tests.support import ROOT, record, rows, serving, write_csv
from tests.web.reading import HTML, client_for, command, graph_of, page, texts

SCENE = (45.52, -122.68)
BURN = "<Burn>Available</Burn>"
NOT_AVAILABLE = "<CapacityStatus>NotAvailable</CapacityStatus>"


def free(count):
    return f"<AvailableCount>{count}</AvailableCount>"


def hospital(name, time, traffic="Normal", burn=free(2), services=BURN, at=None, more=""):  # noqa: B008
    def within(inner, *tags):
        for tag in reversed(tags) if inner else ():
            inner = f"<{tag}>{inner}</{tag}>"
        return inner or ""

    pos = at and f"<gml:Point><gml:pos>{at[0]} {at[1]}</gml:pos></gml:Point>"
    about = within(name, "OrganizationName")
    about += within(pos, "OrganizationLocation", "OrganizationGeoLocation")
    beds = burn and f"<Bed>Burn</Bed><Capacity>{burn}</Capacity>"
    return within(
        within(about, "OrganizationInformation")
        + within(traffic, "EmergencyDepartmentStatus", "EMSTraffic", "EMSTrafficStatus")
        + within(beds, "HospitalBedCapacityStatus", "BedCapacity")
        + within(services, "ServiceCoverageStatus")
        + more
        + within(time.isoformat(), "LastUpdateTime"),
        "Hospital",
    )


def document(path, hospitals):
    gml = 'xmlns:gml="http://www.opengis.net/gml"'
    path.write_text(f"<HospitalStatus {gml}>{''.join(hospitals)}</HospitalStatus>")
    return path


def extract(path, time):
    def bed(number, level, occupied):
        place = {"TimeStamp": time, "Facility": "Yarrow", "FacilityID": "9", "Unit": level}
        place |= {"Room": number, "Bed": "A", "BedType": "Regular", "LevelofCareGroup": level}
        state = {"isActive": "Y", "isOccupied": occupied, "isBlocked": "N"}
        return place | state | {"PatientCOVIDStatus": ""}

    beds = [("Adult ICU 1", "N"), ("Adult ICU 2", "N"), ("Peds ICU", "Y"), ("ED", "Y")]
    return write_csv(path, [bed(number, *each) for number, each in enumerate(beds)])


PLACES = {"Alder": (45.52, -122.18), "Birch": (45.92, -122.68), "Larch": (44.05, -121.31)}


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    """Return a site with status reports and a bed census. Tests only read it."""
    folder, now = tmp_path_factory.mktemp("region"), datetime.now(UTC).replace(microsecond=0)
    site, recent, early = (
        Site(folder / "site"),
        now - timedelta(minutes=12),
        now - timedelta(hours=9),
    )
    evacuating = "<HospitalFacilityStatus><FacilityStatus>Evacuating</FacilityStatus>"
    hospitals = [
        hospital("Alder", early, "Closed", at=PLACES["Alder"]),
        hospital("Alder", recent, at=PLACES["Alder"]),
        hospital("Birch", early, burn=free(1), at=PLACES["Birch"]),
        hospital("Cedar", early, at=SCENE),
        hospital("Cedar", recent, "Closed", at=SCENE),
        hospital("Dogwood", recent, burn=free(0), at=SCENE),
        hospital("Elm", recent, services="<Burn>NotAvailable</Burn>", at=SCENE),
        hospital("Fir &lt;b&gt;", recent, None, None, None, at=SCENE),
        hospital("Gum", recent, burn=NOT_AVAILABLE + free(3), at=SCENE),
        hospital("Hazel", recent, more=f"{evacuating}</HospitalFacilityStatus>", at=SCENE),
        hospital("Juniper", recent, burn="<CapacityStatus>VacantAvailable</CapacityStatus>"),
        hospital("Larch", recent, at=PLACES["Larch"]),
    ]
    site.publish(document(folder / "region.xml", hospitals))
    site.publish(ROOT / "tests/formats/have/every_element.xml")
    site.publish(extract(folder / "beds.csv", "2024-03-05T09:00:00"))
    return site


@pytest.fixture(scope="module")
def region_client(region):
    with client_for(region.path) as client:
        yield client


def board(tree):
    """Return the facts on the status board, by hospital name."""
    lines = tree.xpath("//ul[@class='board']/li")
    return {texts(line, ".//h2")[0]: texts(line, ".//dd") for line in lines}


def test_the_board_shows_only_the_latest_report_with_its_age(region_client):
    lines = board(page(region_client, "/status"))
    age, *facts = lines["Cedar"]
    assert facts == ["Closed", "Burn 2"] and age.startswith(("12 minutes ago", "13 minutes ago"))
    assert lines["Alder"][1:] == ["Open", "Burn 2"]
    assert lines["Birch"][0].startswith("Old: 9 hours ago")
    assert lines["Hazel"][1:] == ["Open", "Burn 2", "Facility: evacuating"]


def test_not_reported_is_neither_closed_nor_zero(region_client):
    lines = board(page(region_client, "/status"))
    assert lines["Fir <b>"][1:] == ["Not reported", "Not reported"]
    assert [lines[name][2] for name in ("Dogwood", "Gum", "Juniper")] == [
        "Burn 0",
        "Burn none",
        "Burn some",
    ]


def test_a_census_with_no_zone_has_only_a_least_age(region_client):
    age, emergency, beds = board(page(region_client, "/status"))["Yarrow"]
    assert age.startswith("Old: at least") and age.endswith("Mar 5, 2024, 09:00, local time")
    assert "1 patient" in emergency and emergency.endswith("Open or closed: not reported")
    assert beds == "Adult ICU 2 Pediatric ICU 0 Emergency department 0"


@pytest.mark.parametrize(
    ("query", "initials"),
    [
        ("emergency=Closed", "C"),
        ("bed=Burn", "ABCEHJLQ"),
        ("bed=Burn&emergency=Normal&service=burnCoverage&age=recent", "AHJL"),
        ("bed=AdultICU", "QY"),
        ("bed=PediatricICU", ""),
        ("service=surgeryCoverage", "Q"),
        ("service=neurosurgeryCoverage", ""),
        ("q=larkspur", "Q"),
    ],
)
def test_the_filters_keep_only_hospitals_that_said_so(region_client, query, initials):
    assert "".join(name[0] for name in board(page(region_client, f"/status?{query}"))) == initials


def test_an_unknown_filter_value_is_refused(region_client):
    response = region_client.get("/status?bed=burns")
    assert response.status_code == 400 and "Use one of AdultICU" in response.text


def test_a_site_with_only_status_reports_leads_to_a_paged_board(client, site, tmp_path):
    assert "Status" not in texts(page(client, "/"), "//nav/a")
    assert "No status report" in page(client, "/status").text_content()
    now = datetime.now(UTC)
    site.publish(document(tmp_path / "many.xml", [hospital(f"H{n:02}", now) for n in range(52)]))
    home = page(client, "/")
    assert "Status" in texts(home, "//nav/a") and "No figures" not in home.text_content()
    [onward] = page(client, "/status?bed=Burn").xpath("//a[@rel='next']/@href")
    assert "bed=Burn" in onward and list(board(page(client, onward[1:]))) == ["H50", "H51"]


def test_a_report_from_a_fast_clock_is_marked_and_is_not_recent(client, site, tmp_path):
    ahead = datetime.now(UTC) + timedelta(hours=3)
    site.publish(document(tmp_path / "ahead.xml", [hospital("Alder", ahead)]))
    assert board(page(client, "/status"))["Alder"][0].startswith("Dated in the future")
    assert board(page(client, "/status?age=recent")) == {}


def test_have_xml_is_the_export_and_follows_an_import(client, site, cli, table):
    for id in ("11", "22"):
        site.publish(table(record(id)))
        response = client.get("/have.xml")
        assert response.mimetype == "application/xml" and f'OrganisationID="{id}"' in response.text
        assert response.data == cli("export", "--format", "have").stdout_bytes


def test_a_static_build_shows_times_and_no_age(region, tmp_path):
    command(region.path, "build", tmp_path / "public")
    pages = [path.read_text() for path in (tmp_path / "public").rglob("index.html")]
    assert [html for html in pages if " ago<" in html] == []
    tree = lxml.html.fromstring((tmp_path / "public/status/index.html").read_text())
    assert "not live" in tree.text_content() and not tree.xpath("//form")
    assert [board(tree)[name][0].startswith("Old") for name in ("Alder", "Birch")] == [False, True]
    assert (tmp_path / "public/have.xml").exists()


def test_the_hospital_page_has_emergency_status_beds_and_services(region_client):
    tree = page(region_client, "/hospitals/70421")
    facts = dict(zip(texts(tree, "//dt"), texts(tree, "//dd"), strict=True))
    assert facts["Emergency department"] == "Advisory One scanner is down & being mended"
    assert facts["Available"].startswith("Burn · Cardiology")
    assert facts["Not available"].startswith("Infectious diseases · Neonatology")
    assert texts(tree, "//*[@aria-label='Beds by type']//tr[starts-with(th, 'Burn')]/td") == [
        *("2", "6"),
        *["–not reported"] * 3,  # noqa: RUF001
    ]


def test_the_report_page_has_every_comment_of_the_document(region_client):
    [path] = page(region_client, "/hospitals/70421/status").xpath("//main//li/a/@href")
    shown = page(region_client, path.removeprefix("../..")).text_content()
    source = lxml.etree.parse(ROOT / "tests/formats/have/every_element.xml")
    comments = source.xpath("//CommentText/text()")
    assert len(comments) == 9 and [each for each in comments if each not in shown] == []


def test_every_concept_in_the_data_is_defined_in_a_scheme(region, region_client):
    vocabulary = graph_of(region_client.get("/vocab.ttl").text, "ttl")
    query = """SELECT DISTINCT ?o { ?s ?p ?o FILTER(?p != rdf:type && isIRI(?o)
      && STRSTARTS(STR(?o), STR(cap:))) }"""
    used = [rdflib.URIRef(iri) for (iri,) in rows(region, query)]
    anchors = page(region_client, "/vocab").xpath("//@id")
    assert len(used) > 20 and len(anchors) == len(set(anchors))
    for concept in used:
        assert list(vocabulary.objects(concept, RDF.type)) == [SKOS.Concept]
        assert (
            vocabulary.value(concept, SKOS.inScheme),
            RDF.type,
            SKOS.ConceptScheme,
        ) in vocabulary
        assert concept.fragment in anchors


def haversine(one, other):
    (a, x), (b, y) = map(math.radians, one), map(math.radians, other)
    half = math.sin((b - a) / 2) ** 2 + math.cos(a) * math.cos(b) * math.sin((y - x) / 2) ** 2
    return 2 * 6371 * math.asin(math.sqrt(half))


def test_the_burn_query_lists_who_can_take_the_patient_nearest_first(region, region_client):
    [query] = [text for title, text in offered(region_client).items() if "burn" in title]
    translateQuery(parseQuery(query))  # standard SPARQL
    answer = [row[1:4] for row in rows(region, query)]
    # Alder is more degrees away than Birch, and fewer kilometers. Juniper gave no position.
    km = {name: pytest.approx(haversine(SCENE, at), abs=0.1) for name, at in PLACES.items()}
    assert answer == [
        ("Alder", km["Alder"], 2),
        ("Birch", km["Birch"], 1),
        ("Larch", km["Larch"], 2),
        ("Juniper", None, None),
    ]
    moved = get(region_client, query.replace("45.52e0 -122.68e0", "44.05 -121.31"))
    names = [row["name"]["value"] for row in moved.json["results"]["bindings"]]
    assert names == ["Larch", "Alder", "Birch", "Juniper"]
    [cutoff] = re.findall(r"^FILTER.*", (ROOT / "docs/have.md").read_text(), re.MULTILINE)
    recent = rows(region, query.replace("} ORDER BY", f"{cutoff} }} ORDER BY"))
    assert [row[1] for row in recent] == ["Alder", "Larch", "Juniper"]


@pytest.mark.slow
def test_axe_finds_nothing_and_a_phone_filters_without_javascript(
    region, region_client, browser, node_modules
):
    listing = region_client.get("/hospitals/70421/status", headers=HTML).text
    [report] = lxml.html.fromstring(listing).xpath("//main//li/a/@href")
    every = ("/status", "/hospitals/70421", report.removeprefix("../.."))
    with serving(region.path, "--workers", "1") as server:
        for width, scheme, paths in ((360, "light", every), (1280, "dark", every[:1])):
            size = {"width": width, "height": 800}
            with browser.new_context(viewport=size, color_scheme=scheme) as tabs:
                tabs.add_init_script(path=node_modules / "axe-core/axe.min.js")
                tab = tabs.new_page()
                for path in paths:
                    tab.goto(server.url + path)
                    found = tab.evaluate(
                        "axe.run({resultTypes: ['violations'], preload: false})"
                        ".then(r => r.violations)"
                    )
                    assert [(v["id"], v["nodes"][0]["html"]) for v in found] == [], path
                    assert tab.evaluate("document.documentElement.scrollWidth") <= width, path
        phone = {"width": 360, "height": 800}
        with browser.new_context(viewport=phone, java_script_enabled=False) as tabs:
            tab = tabs.new_page()
            tab.goto(f"{server.url}/status")
            tab.get_by_label("Emergency dept.").select_option(label="Closed")
            tab.get_by_role("button", name="Filter").click()
            tab.wait_for_url("**emergency=Closed*")
            assert tab.locator(".board h2").all_inner_texts() == ["Cedar"]


def test_a_census_with_no_zone_never_claims_to_be_minutes_old(client, site, tmp_path):
    site.publish(extract(tmp_path / "beds.csv", f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"))
    assert board(page(client, "/status"))["Yarrow"][0].startswith("Age unknown: no time zone")


@pytest.mark.parametrize(("census_time", "is_later"), [("09:00", False), ("11:00", True)])
def test_a_census_with_no_zone_is_on_the_clock_of_the_status_report(
    client, site, tmp_path, census_time, is_later
):
    full = samples.beds(AdultICU=(0, 1), MedicalSurgical=(0, 1))
    status = samples.hospital(full, "9", name="Yarrow", time="2024-03-05T10:00:00-08:00")
    (tmp_path / "status.xml").write_text(samples.document(status))
    site.publish(tmp_path / "status.xml")
    site.publish(extract(tmp_path / "beds.csv", f"2024-03-05T{census_time}:00"))
    # The census has more figures, so it gives the daily record even if it is the earlier.
    assert rows(site, "SELECT ?n { ?r schema:cvdNumBeds ?n }") == [(3,)]
    assert list(board(page(client, "/status?bed=AdultICU"))) == ["Yarrow"] * is_later
