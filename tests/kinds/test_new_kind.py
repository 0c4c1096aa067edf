"""A kind of report is one folder: these tests add `oxygen/` to a copy of the package."""

import json
import shutil
from decimal import Decimal
from pathlib import Path

import duckdb
import extruct
import lxml.html
import pytest
from rdflib import RDF, Graph, Literal, Namespace, URIRef

from tests.package_copy import PackageCopy
from tests.support import BASE

CAP = Namespace("https://w3id.org/cdc-ld/ns#")
HEADER = "facilityId,facilityName,oxygenDay,oxygenBeds,oxygenPatients,oxygenTonnes\n"
GOOD = "1,Aldermere,2020-05-28,50,2,4.25\n1,Aldermere,2020-05-29,52,31,3.5\n"
PUBLISHED = HEADER + GOOD.replace(",2,4.25", ",suppressed,4.25")
PAGE = "/hospitals/1/oxygen/2020-05-29"


def with_oxygen(root):
    copy = PackageCopy(root)
    shutil.copytree(Path(__file__).with_name("oxygen"), root / "cdc_ld/kinds/oxygen")
    return copy


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    copy = with_oxygen(tmp_path_factory.mktemp("oxygen"))
    copy.write("first.csv", HEADER + GOOD.replace(",31,", ",13,"))
    copy.write("corrected.csv", HEADER + GOOD)
    copy.run("import", "first.csv")
    copy.run("import", "corrected.csv")
    return copy


@pytest.fixture(scope="module")
def get(copy):
    with copy.serving() as get:
        yield get


def text_of(response):
    assert response.status_code == 200
    return " ".join(lxml.html.fromstring(response.text).find(".//main").text_content().split())


def test_its_own_shapes_validate_it(copy):
    copy.write("bad.csv", HEADER + "2,,2020-05-29,10,11,1\n3,,2020-05-29,10,5,-1\n")
    problems = json.loads(copy.run("validate", "bad.csv", "--json", status=1).stdout)["problems"]
    assert [(p["row"], p["field"], p["code"]) for p in problems] == [
        (2, "oxygenPatients", "exceeds-capacity"),
        (3, "oxygenTonnes", "out-of-range"),
    ]


def test_it_is_exported_as_its_step_before_validation_left_it(copy):
    assert copy.run("export", "--format", "oxygen-csv").stdout == PUBLISHED


def test_it_is_exported_as_typed_parquet(copy):
    copy.run("export", "--format", "oxygen-parquet", "-o", "oxygen.parquet")
    table = duckdb.read_parquet(str(copy.root / "oxygen.parquet"))
    assert table.aggregate("sum(oxygenBeds), sum(oxygenTonnes)").fetchall() == [(102, 7.75)]


def test_its_linked_data_imports_into_another_site(copy):
    copy.run("export", "-o", "all.jsonld")
    copy.run("import", "all.jsonld", "--data", "other")
    assert copy.run("export", "--format", "oxygen-csv", "--data", "other").stdout == PUBLISHED


def test_a_daily_record_is_derived_from_it(get):
    record = get("/hospitals/1/records/2020-05-29.jsonld").json()
    assert record["cvdNumBeds"] == 52
    assert BASE + PAGE in json.dumps(record)


def test_it_has_a_page_from_its_own_template_with_its_history(get):
    text = text_of(get(PAGE))
    assert "Oxygen report for" in text and "Stocks are read at dawn." in text
    assert "Patients on oxygen" in text and "Corrected" in text


def test_its_page_embeds_its_triples(get):
    [embedded] = extruct.extract(get(PAGE).text, syntaxes=["json-ld"])["json-ld"]
    graph, report = Graph().parse(data=json.dumps(embedded), format="json-ld"), URIRef(BASE + PAGE)
    assert (report, RDF.type, CAP.OxygenReport) in graph
    assert (report, CAP.oxygenPatients, Literal(31)) in graph
    assert graph.value(report, CAP.oxygenTonnes).toPython() == Decimal("3.5")


def test_the_hospitals_page_shows_the_latest_one(get):
    response = get("/hospitals/1")
    assert PAGE in response.text
    assert "3.5" in text_of(response) and "4.25" not in text_of(response)


def test_the_site_serves_its_terms_shapes_and_table(get):
    vocabulary = Graph().parse(data=get("/vocab.ttl").text, format="turtle")
    assert {CAP.OxygenReport, CAP.oxygenDay, CAP.oxygenTonnes} <= set(vocabulary.subjects())
    assert "cap:OxygenReport" in get("/shapes/oxygen-report.ttl").text
    assert "oxygen.csv" in get("/downloads").text
    for path in ("/downloads/oxygen.csv", "/hospitals/1/oxygen.csv"):
        assert get(path).content.decode("utf-8-sig").splitlines() == PUBLISHED.splitlines()


def test_it_can_be_checked_built_and_withdrawn(copy):
    shutil.copytree(copy.root / "cdc-ld-data", copy.root / "second")
    data = ("--data", "second")
    copy.run("check", *data)
    copy.run("build", "public", *data)
    assert "Stocks are read" in (copy.root / f"public{PAGE}/index.html").read_text()
    copy.run("withdraw", BASE + PAGE, *data)
    kept = copy.run("export", "--format", "oxygen-csv", *data).stdout
    assert kept.splitlines() == PUBLISHED.splitlines()[:2]


@pytest.mark.parametrize(
    ("old", "new", "taken"),
    [
        ('segment="oxygen"', 'segment="weeks"', "weeks"),
        ('"oxygenTonnes"', '"weekStart"', "weekStart"),
    ],
)
def test_a_kind_cannot_take_the_path_or_a_term_of_another(tmp_path, old, new, taken):
    copy = with_oxygen(tmp_path)
    file = tmp_path / "cdc_ld/kinds/oxygen/__init__.py"
    file.write_text(file.read_text().replace(old, new))
    assert f"{taken}, which is taken" in copy.run("--help", status=1).stderr


def test_a_kind_without_shapes_is_refused(tmp_path):
    copy = with_oxygen(tmp_path)
    shutil.rmtree(tmp_path / "cdc_ld/kinds/oxygen/shapes")
    assert "oxygen has no shapes" in copy.run("--help", status=1).stderr
