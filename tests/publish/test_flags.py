"""Publishing as reported: a record that breaks one of CDC's rules gets a flag."""

import json

import pytest
import rdflib
from pyshacl import validate as pyshacl

from cdc_ld import CdcLdError, Site
from cdc_ld.rdf.terms import lines_of
from cdc_ld.validation.rules import quality_rules
from tests.publish.stored import DAY, codes, counts, figures, flags, status
from tests.support import BASE, ROOT, record, rows
from tests.web.reading import client_for, command

LOOSE = {"rules": "as-reported"}
FULL = record(numBeds=100, numBedsOcc=104)
OVER = "numBedsOcc-exceeds-numBeds"
SHIPPED = (ROOT / "cdc_ld/kinds/daily/shapes/daily-record.ttl").read_text(encoding="utf-8")
OWN = """@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix schema: <http://schema.org/> .
@prefix cap: <https://w3id.org/cdc-ld/ns#> .
[] sh:targetClass schema:CDCPMDRecord ; sh:property [ sh:path {} ] ."""


def add_shapes(site, name, text):
    (site.path / "shapes").mkdir(parents=True, exist_ok=True)
    (site.path / "shapes" / name).write_text(text, encoding="utf-8")


def test_each_kind_of_rule_gives_a_flag_and_a_warning(site, cli, table):
    file = table(
        record("1", numBeds=100, numBedsOcc=104),
        record("2", numBeds="", numICUBeds=10, numICUBedsOcc=0),
        record("3", numBeds=10001, numTotBeds=10000, numC19Died=1501, numNICUBeds=10001),
        record("4", numVent=1, numVentUse=2),  # CDC accepts this
    )
    summary = site.publish(file, **LOOSE)
    assert counts(summary) == (4, 0, 0, 0) and len(summary.warnings) == 1 + 1 + 4 + 1
    assert summary.warnings[0].message == (
        f"numBedsOcc is 104, more than numBeds (100). The record gets the quality flag {OVER}."
    )
    assert figures(site, "1") == {"numBeds": 100, "numBedsOcc": 104}
    assert [flags(site, id) for id in "1234"] == [
        {OVER},
        {"numBeds-missing"},
        {"numBeds-over-limit", "numBeds-exceeds-numTotBeds"}
        | {"numC19Died-over-limit", "numNICUBeds-over-limit"},
        set(),
    ]
    assert cli("check").exit_code == 0


NEVER = [
    record("1", numBedsOcc=200, numVent=-1),
    record("2", numBedsOcc=200.5),
    record("3", numBedsOcc=200, numVent="many"),
    record("4", f"{DAY} 08:00", "", facilityCounty="Larkspur"),
    record("5", numBeds=10**17),
    record("6", numBedsOcc=200),
    record("6", numBedsOcc=201),
    record("7", numBedsOcc=200, facilityName="x" * 301),
]


def test_what_no_flag_can_stand_for_stays_refused(site, table):
    summary = site.validate(table(*NEVER), **LOOSE)
    assert counts(summary) == (0, 0, 0, len(NEVER))
    assert [problem.row for problem in summary.problems] == list(range(2, 2 + len(NEVER)))


def test_a_refusal_names_the_option_only_if_that_would_lift_it(site, table):
    summary = site.validate(table(FULL, *NEVER))
    assert summary.refused == 1 + len(NEVER)
    assert [p.row for p in summary.problems if 'use rules="as-reported"' in p.message] == [2]


def test_a_suppressed_mark_is_no_figure(site, tmp_path):
    marked = {"@type": "CDCPMDRecord", "cvdFacilityId": "1", "cvdCollectionDate": DAY}
    marked["https://w3id.org/cdc-ld/ns#suppressed"] = {"@id": "http://schema.org/cvdNumBeds"}
    (tmp_path / "a.jsonld").write_text(json.dumps({"@context": "https://schema.org", **marked}))
    [error] = site.validate(tmp_path / "a.jsonld", **LOOSE).problems
    assert "is suppressed, and is required. There is no figure" in error.message


@pytest.mark.parametrize(
    ("name", "before"), [("own.ttl", ""), pytest.param("daily-record.ttl", SHIPPED, id="copy")]
)
@pytest.mark.parametrize(
    "rule",
    [
        "schema:cvdNumBeds ; sh:maxInclusive 50",
        pytest.param("schema:cvdNumVent ; sh:minCount 1", marks=pytest.mark.slow),
    ],
)
def test_a_sites_own_rule_still_refuses(site, table, name, before, rule):
    add_shapes(site, name, before + OWN.format(rule))
    [error] = site.validate(table(FULL), **LOOSE).problems
    assert error.severity == "error" and error.field in ("numBeds", "numVent")


@pytest.mark.slow
def test_an_edited_copy_of_the_shapes_sets_the_limit_of_a_flag(site, table):
    released = "".join(line for line in SHIPPED.splitlines(True) if "cap:suppressed" not in line)
    add_shapes(site, "daily-record.ttl", released.replace("Inclusive 1500", "Inclusive 2000"))
    site.publish(table(FULL | {"numC19Died": 2001}, record("2", numC19Died=2000)), **LOOSE)
    assert (flags(site), flags(site, "2")) == ({OVER, "numC19Died-over-limit"}, set())
    assert "2,000" in quality_rules(site.path / "shapes")["numC19Died-over-limit"].sentence


def test_a_shape_about_flags_is_a_mistake(site, table):
    add_shapes(site, "own.ttl", OWN.format("cap:qualityFlag ; sh:maxCount 0"))
    with pytest.raises(CdcLdError, match="only after it is checked"):
        site.validate(table(FULL))


@pytest.mark.slow
def test_a_correction_removes_the_flag_and_the_history_keeps_it(site, table):
    site.publish(table(FULL), **LOOSE)
    assert site.publish(table(FULL), **LOOSE).submission is None
    assert codes(site.publish(table(FULL | {"numBeds": 110}))) == []
    assert flags(site) == set()
    archived = rows(site, "SELECT ?flag { GRAPH ?g { ?r cap:qualityFlag ?flag } }")
    assert archived == [(f"{BASE}/rules/{OVER}",)]


@pytest.mark.slow
def test_check_reports_a_stale_flag_and_a_missing_one_and_an_import_mends_both(site, cli, table):
    file = table(record("1", numC19Died=1501), record("2", numC19OverflowPats=1999))
    site.publish(file, **LOOSE)
    edited = SHIPPED.replace("Inclusive 2000", "Inclusive 1000").replace("1500", "1600")
    add_shapes(site, "daily-record.ttl", edited)
    result = cli("check")
    assert result.exit_code == 1
    assert "has the quality flag numC19Died-over-limit, but does not" in result.output
    assert "lacks the quality flag numC19OverflowPats-over-limit" in result.output
    assert site.publish(file, **LOOSE).replaced == 2
    assert cli("check").exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["csv", "jsonld", "nt"])
def test_an_export_imports_again_and_its_flags_are_computed_afresh(site, table, tmp_path, suffix):
    site.publish(table(FULL), table(record("2", numBeds="", numICUBeds=3)), **LOOSE)
    exported, other = tmp_path / f"export.{suffix}", Site(tmp_path / "other")
    command(site.path, "export", "-o", exported)
    exported.write_text(exported.read_text().replace(OVER, "numVent-over-limit"))
    assert other.validate(exported).refused == 2
    assert set(codes(other.publish(exported, **LOOSE))) == {"exceeds-capacity", "missing-value"}
    assert (flags(other), flags(other, "2")) == ({OVER}, {"numBeds-missing"})


@pytest.mark.slow
def test_flags_survive_a_link_a_rebase_a_release_and_a_backup(site, table, tmp_path):
    site.publish(table(FULL, record("2", "2020-05-01")), **LOOSE)
    command(site.path, "hospital", "link", "2", "12345")
    assert flags(site, "2") == {OVER}
    command(site.path, "rebase", "https://example.org/beds")
    command(site.path, "release", "v1")
    command(site.path, "backup", tmp_path / "backup.zip")
    command(tmp_path / "restored", "restore", tmp_path / "backup.zip")
    query = "SELECT ?f { ?r cap:qualityFlag ?f ; cap:sourceFile/cap:fileName 'table-1.csv' }"
    for release in ([], ["--release", "v1"]):
        output = command(tmp_path / "restored", "query", *release, query).output
        assert f"https://example.org/beds/rules/{OVER}" in output
    command(tmp_path / "restored", "check")


@pytest.mark.slow
def test_a_flagged_derived_record_survives_a_withdrawal_and_a_link(site, table, tmp_path):
    """The site's own setting is "cdc" throughout."""
    site.publish(table(record("2", "2020-05-01")), status(tmp_path, 8, 10001), **LOOSE)
    assert flags(site) == {"numBeds-over-limit"}
    site.publish(status(tmp_path, 20, 100))
    assert (figures(site)["numBeds"], flags(site)) == (100, set())
    command(site.path, "hospital", "link", "2", "12345")
    [(later,)] = rows(site, "SELECT ?report { ?r prov:wasDerivedFrom ?report }")
    command(site.path, "withdraw", later)
    assert (figures(site, "2")["numBeds"], flags(site, "2")) == (10001, {"numBeds-over-limit"})
    command(site.path, "check")


@pytest.mark.slow
def test_a_report_sent_again_as_reported_gains_its_derived_record(site, table, tmp_path):
    file = status(tmp_path, 8, 10001)
    [warning] = site.publish(file, table(record("2", "2020-05-01"))).problems
    assert warning.code == "not-derived" and "as-reported" in warning.message
    assert site.publish(file, **LOOSE).submission and not site.publish(file, **LOOSE).submission
    command(site.path, "hospital", "link", "2", "12345")
    assert flags(site, "2") == {"numBeds-over-limit"}


@pytest.mark.slow
def test_the_setting_is_the_default_and_only_the_operator_can_loosen_it(
    site, client, bearer, table, monkeypatch
):
    def post(**parameters):
        body = table(FULL).read_text()
        return client.post("/submissions", data=body, headers=bearer(), query_string=parameters)

    assert "the site's operator can set rules" in post().json["problems"][0]["message"]
    monkeypatch.setenv("CDC_LD_RULES", "as-reported")
    assert site.validate(table(FULL), rules="cdc").refused == 1
    assert site.publish(table(FULL)).added == 1


@pytest.mark.slow
@pytest.mark.parametrize("columnar", ["true", "false"])
def test_queries_about_flags_are_right_on_both_engines(site, table, monkeypatch, columnar):
    icu_only = record("3", numBeds="", numICUBeds=4)
    site.publish(table(FULL, record("2", numBedsOcc=30), icu_only), **LOOSE)
    monkeypatch.setenv("CDC_LD_COLUMNAR", columnar)
    total = "SELECT (SUM(?o) AS ?n) {{ ?r schema:cvdNumBedsOcc ?o {} }}".format
    expected = {
        total(""): 104 + 30,
        total("; cap:qualityFlag ?f"): 104,
        total(f"; cap:qualityFlag <{BASE}/rules/{OVER}>"): 104,
        total("FILTER NOT EXISTS { ?r cap:qualityFlag ?f }"): 30,
        total("MINUS { ?r cap:qualityFlag ?f }"): 30,
        total("OPTIONAL { ?r cap:qualityFlag ?f } FILTER(!BOUND(?f))"): 30,
        "SELECT (COUNT(*) AS ?n) { ?r a schema:CDCPMDRecord }": 3,
        "SELECT (COUNT(*) AS ?n) { ?r a schema:CDCPMDRecord ; schema:cvdNumBeds ?b }": 2,
    }
    with client_for(site.path) as client:
        for query, number in expected.items():
            answer = client.get("/sparql", query_string={"query": query, "format": "csv"})
            assert answer.text.split() == ["n", str(number)], query


@pytest.mark.slow
def test_the_shape_of_a_rule_finds_the_records_that_have_its_flag(site, table):
    bad = [FULL, record("2", numBeds="", numICUBeds=4), record("3", numC19Died=1501)]
    site.publish(table(*bad, record("4")), **LOOSE)
    shapes = [rule.shape(f"{BASE}/rules/{name}") for name, rule in quality_rules().items()]
    text = "".join(line for nodes in shapes for line in lines_of(nodes))
    data = site.query("CONSTRUCT WHERE { ?s ?p ?o }").graph
    report = pyshacl(data, shacl_graph=rdflib.Graph().parse(data=text, format="nt"))[1]
    found = report.query("SELECT ?r ?shape { [] sh:focusNode ?r ; sh:sourceShape ?shape }")
    flagged = set(map(tuple, site.query("SELECT ?r ?flag { ?r cap:qualityFlag ?flag }")))
    assert set(map(tuple, found)) == flagged and len(flagged) == len(bad)


def test_a_negative_weekly_mean_is_refused(site, table):
    week = {"facilityId": "1", "weekStart": DAY, "meanNumBeds": 100.5, "meanNumICUBedsOcc": -0.1}
    [error] = site.validate(table(week), **LOOSE).problems
    assert (error.severity, error.code, error.value) == ("error", "out-of-range", "-0.1")


@pytest.mark.slow
@pytest.mark.parametrize("total", [90, 10001])
def test_a_report_sent_again_does_not_undo_the_withdrawal_of_its_record(site, tmp_path, total):
    files = [status(tmp_path, 8, 80), status(tmp_path, 20, total)]
    site.publish(files, **LOOSE)
    command(site.path, "withdraw", "12345", DAY)
    assert [site.publish(each, **LOOSE).submission for each in files] == [None, None]
    assert figures(site) == {}


@pytest.mark.slow
def test_a_report_sent_again_mends_the_flags_of_its_record_under_either_rules(site, cli, tmp_path):
    file = status(tmp_path, 8, 20000)
    site.publish(file, **LOOSE)
    assert site.publish(file).submission is None
    add_shapes(site, "daily-record.ttl", SHIPPED.replace("10000", "19995"))
    assert "Import its figures again" in cli("check").output
    site.publish(file)
    assert (flags(site), cli("check").exit_code) == ({"numBeds-over-limit"}, 0)
