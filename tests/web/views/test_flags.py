"""What readers see of quality flags, full hospitals, suppressed values and merged records."""

import csv

import pyshacl
import pytest
from rdflib import SH, Graph, Literal, Namespace, URIRef

from tests.flagged import DAY, ICU_OVER, LIMIT, MISSING, OVER
from tests.publish.stored import status
from tests.sparql.support import get
from tests.sparql.test_examples import offered
from tests.support import BASE, record
from tests.web.reading import SCHEMA, cards, client_for, command, embedded, graph_of, page, texts

CAP = Namespace("https://w3id.org/cdc-ld/ns#")


@pytest.fixture(scope="module")
def reader(flagged):
    with client_for(flagged.path) as client:
        yield client


def _rules_linked(tree):
    return [href.rpartition("/")[2] for href in tree.xpath("//*[@id='flags']//a/@href")]


def test_the_totals_include_flagged_records_and_keep_unknown_capacity_out_of_the_share(reader):
    home = page(reader, "/")
    assert cards(home) == {
        "Inpatient beds in use": "144 of 150 | 96%, in 2 hospitals | "
        "Another 7 in use in 1 hospital with no figure for capacity",
        "ICU beds in use": "19 of 18 | 106%, in 3 hospitals | 1 more than the capacity",
        "Ventilators in use": "2 of 5 | 40%, in 1 hospital",
    }
    assert "4 of the 5 records for this day are flagged" in texts(home, "//*[@id='flags']")[0]
    assert set(_rules_linked(home)) == {OVER, ICU_OVER, MISSING, LIMIT}


def test_a_refused_row_is_not_called_unreported(reader):
    [words] = texts(page(reader, "/"), "//main")
    assert "Figures are published for 5 of 6 hospitals" in words
    assert "may still have reported: submission 2 had 1 row refused." in words
    for path in ("/", "/hospitals?sort=icu", "/hospitals/3", "/hospitals/6", "/downloads"):
        assert "not report" not in reader.get(path).text.lower()


@pytest.mark.slow
def test_the_home_page_names_the_latest_refusal_by_its_number(client, site, table):
    site.publish(table(record("2", "2020-05-01")))
    for beds in range(1, 10):
        site.publish(table(record("1", numBeds=beds), record("2", numBeds=-1)), skip_invalid=True)
    words = "submission 10 had 1 row refused, and 8 earlier submissions also had some."
    assert words in texts(page(client, "/"), "//main")[0]


def test_the_plot_marks_an_icu_over_capacity_even_with_no_beds(reader):
    dots = {dot.text_content(): dot.get("class") for dot in page(reader, "/").xpath("//circle")}
    assert dots["Alder: 120%"] == dots["Birch: patients, but 0 beds"] == "over"
    assert dots["Cedar: 50%"] == "low"


def test_the_list_of_hospitals_shows_each_state_of_a_figure(reader):
    rows = page(reader, "/hospitals?sort=icu").xpath("//tbody/tr")
    assert [(" ".join(texts(row, "th/a")), *texts(row, "td")[:2]) for row in rows] == [
        ("Birch Flagged", "80% 40 of 50", "Over capacity 3 of 0"),
        ("Alder Flagged", "104% 104 of 100", "120% 12 of 10"),
        ("Cedar Flagged", "No figure", "50% 4 of 8"),
        ("Dogwood Flagged", "7 in use; no figure for capacity", "No figure"),
        ("Elm", "Suppressed", "No figure"),
        ("Fir", "No figure", "No figure"),
    ]


def test_a_hospitals_page_marks_only_its_flagged_day(reader):
    tree = page(reader, "/hospitals/1")
    assert cards(tree)["ICU beds in use"] == "12 of 10 | 120% | 2 more than the capacity | Flagged"
    assert texts(tree, "//tbody//th") == ["May 29, 2020 Flagged", "May 28, 2020"]
    assert [d.count("M") for d in tree.xpath("//path[contains(@class, 'flagged')]/@d")] == [1, 1]
    assert tree.xpath("//rect[@class='over']/@x") == ["96%", "83.3%"]
    listed = texts(page(reader, "/hospitals/1/records"), "//main//li")
    assert listed == [f"{DAY} Flagged", "2020-05-28"]


@pytest.mark.parametrize(
    ("id", "rules", "words"),
    [
        ("1", [OVER, ICU_OVER], "more than inpatient beds (104 against 100)"),
        ("2", [ICU_OVER], "more than ICU beds (3 against 0)"),
        ("3", [MISSING], "Inpatient beds: not given"),
        ("4", [MISSING, LIMIT], "more than 1,500 (1,600)"),
    ],
)
def test_a_flag_is_explained_and_embedded_on_the_record_and_the_hospital(id, rules, words, reader):
    for path in (f"/hospitals/{id}", f"/hospitals/{id}/records/{DAY}"):
        tree = page(reader, path)
        assert _rules_linked(tree) == rules
        assert words in texts(tree, "//*[@id='flags']")[0]
        flags = embedded(reader.get(path).text).objects(None, CAP.qualityFlag)
        assert set(flags) == {URIRef(f"{BASE}/rules/{name}") for name in rules}


def test_a_suppressed_value_is_neither_zero_nor_missing(reader):
    assert cards(page(reader, "/hospitals/5")) == {"Inpatient beds in use": "suppressed of 30"}
    tree = page(reader, f"/hospitals/5/records/{DAY}")
    assert texts(tree, "//tr[th/code='numBedsOcc']/td") == ["suppressed"]


def test_a_merged_record_links_each_file_to_its_submission(reader):
    tree = page(reader, f"/hospitals/2/records/{DAY}")
    files = ["beds.csv, in submission 2", "ventilators.csv, in submission 3"]
    assert texts(tree, "//ul[@id='files']/li") == files
    links = tree.xpath("//ul[@id='files']//@href")
    assert links == ["../../../submissions/2", "../../../submissions/3"]
    assert texts(tree, "//*[@id='history']//td")[0].startswith("Merged")


def test_history_shows_a_flag_that_was_lifted_and_a_value_that_was_suppressed(client, site, table):
    site.publish(table(record(numBedsOcc=130)), rules="as-reported")
    site.publish(table(record(numBedsOcc="suppressed")))
    tree = page(client, f"/hospitals/12345/records/{DAY}")
    label = "Inpatient beds occupied: more than inpatient beds"
    assert texts(tree, "//*[@id='history']//td") == [
        f"Corrected Inpatient beds occupied: 130 → suppressed No longer flagged: {label}",
        f"First published Flagged: {label}",
    ]
    assert not tree.xpath("//*[@id='flags']")


def test_the_rules_are_listed_with_their_records(reader):
    index = page(reader, "/rules")
    counts = dict(zip(texts(index, "//tbody//code"), texts(index, "//tbody//td"), strict=True))
    assert counts == {MISSING: "2", ICU_OVER: "2", OVER: "1", LIMIT: "1"}
    rows = page(reader, f"/rules/{ICU_OVER}").xpath("(//table)[2]/tbody/tr")
    assert [texts(row, "td") for row in rows] == [
        ["Alder", "12 against 10"],
        ["Birch", "3 against 0"],
    ]
    assert texts(page(reader, "/rules/numVent-over-limit"), "//dd")[1] == "0"
    for path in ("/rules/nothing", "/rules/nothing.ttl", f"/rules/{OVER.lower()}"):
        assert reader.get(path).status_code == 404


@pytest.mark.parametrize(
    ("accept", "suffix"), [("text/turtle", "ttl"), ("application/ld+json", "jsonld")]
)
def test_a_flags_iri_resolves_to_its_shape(accept, suffix, reader):
    graph = graph_of(reader.get(f"/rules/{OVER}", headers={"Accept": accept}).text, suffix)
    rule = URIRef(f"{BASE}/rules/{OVER}")
    assert graph.value(rule, SH.path) == SCHEMA.cvdNumBedsOcc
    assert graph.value(rule, SH.lessThanOrEquals) == SCHEMA.cvdNumBeds


def test_pyshacl_finds_the_published_flags_with_the_published_rules(flagged, reader):
    shapes, data = graph_of(reader.get("/rules.ttl").text, "ttl"), Graph()
    data += flagged.graph
    report = pyshacl.validate(data, shacl_graph=shapes)[1]
    found = {
        (report.value(result, SH.focusNode), shape)
        for result, shape in report.subject_objects(SH.sourceShape)
    }
    assert found == set(data.subject_objects(CAP.qualityFlag)) and len(found) == 6
    assert shapes.value(URIRef(f"{BASE}/rules/{LIMIT}"), SH.maxInclusive) == Literal(1500)


@pytest.mark.slow
def test_the_example_queries_find_the_flagged_and_the_full(reader):
    def answer(start):
        [query] = [query for title, query in examples.items() if title.startswith(start)]
        return list(csv.reader(get(reader, query, {"Accept": "text/csv"}).text.splitlines()))[1:]

    examples = offered(reader)
    assert len(answer("The hospitals with flagged records")) == 6
    assert len(answer("Each hospital's latest record")) == 5
    full = answer("The latest days on which an ICU")
    assert [tuple(row[2:]) for row in full] == [("12", "10"), ("3", "0")]


@pytest.mark.slow
def test_a_static_build_has_only_the_rules_that_flags_name(flagged, site, table, tmp_path):
    command(flagged.path, "build", tmp_path / "flagged")
    pages = {path.parent.name for path in (tmp_path / "flagged/rules").rglob("index.html")}
    assert pages == {"rules", OVER, ICU_OVER, MISSING, LIMIT}
    assert (tmp_path / f"flagged/rules/{OVER}.ttl").exists()
    site.publish(table(record()))
    command(site.path, "build", tmp_path / "plain")
    assert not list((tmp_path / "plain").glob("rules*"))


@pytest.mark.slow
def test_new_yorks_totals_as_reported_equal_sums_of_the_csv(client, site, shared):
    path = shared / "data/new-york/bed-capacity-2025.csv"
    site.publish(path, rules="as-reported", skip_invalid=True)
    with path.open(encoding="utf-8-sig", newline="") as stream:
        last = {row[1]: row for row in csv.reader(stream) if row[0] == "11/07/2025" and row[7]}
    rows = [[int(row[n]) for n in (7, 8, 10, 11)] for row in last.values()]
    beds, occupied, icu, icu_occupied = map(sum, zip(*rows, strict=True))
    broken = sum(row[1] > row[0] or row[3] > row[2] or row[2] > row[0] for row in rows)
    home = page(client, "/")
    assert cards(home)["Inpatient beds in use"].startswith(f"{occupied:,} of {beds:,} |")
    assert cards(home)["ICU beds in use"].startswith(f"{icu_occupied:,} of {icu:,} |")
    assert texts(home, "//*[@id='flags']")[0].startswith(f"{broken} of the {len(rows)} records")


def test_a_merged_record_gives_the_time_of_each_older_figure(client, site, table):
    site.publish(table(record(numBedsOcc=70)))
    for time, figure in (("08:00", {"numICUBeds": 9}), ("20:00", {"numVent": 4})):
        site.publish(table(record("12345", f"{DAY} {time}", "", **figure)), merge=True)
    tree = page(client, f"/hospitals/12345/records/{DAY}")
    shown = [
        texts(tree, f"//tr[th/code='{n}']/td") for n in ("numBedsOcc", "numICUBeds", "numVent")
    ]
    assert shown == [["70 with no time of day"], ["9 counted earlier: May 29, 2020, 08:00"], ["4"]]
    assert "00:00" not in texts(tree, "//*[@id='history']")[0]


def test_history_tells_a_later_report_from_a_correction(client, site, table):
    for time, occupied in (("08:00", 70), ("20:00", 75), ("20:00", 76)):
        site.publish(table(record("12345", f"{DAY} {time}", numBedsOcc=occupied)))
    tree = page(client, f"/hospitals/12345/records/{DAY}")
    events = [text.strip() for text in tree.xpath("//*[@id='history']//td/text()[1]")]
    assert events == ["Corrected", "Replaced by a later report", "First published"]


@pytest.mark.slow
def test_a_link_that_replaces_a_derived_record_is_no_merge(client, site, table, tmp_path):
    site.publish(status(tmp_path, 8, 90), table(record("2")))
    command(site.path, "hospital", "link", "12345", "2", "--force")
    tree = page(client, f"/hospitals/12345/records/{DAY}")
    assert texts(tree, "//*[@id='history']//td")[0].startswith("Corrected")
