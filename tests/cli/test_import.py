"""`cdc-ld import` and `cdc-ld validate`."""

import csv
import json
import os
import subprocess
from contextlib import suppress

import pytest
from rdflib import RDF, SH, Graph, Literal, URIRef

from tests.support import BASE, COMMAND, ROOT, environment, need, record, rows

BEDS = "SELECT ?id ?n { ?r schema:cvdFacilityId ?id ; schema:cvdNumBedsOcc ?n } ORDER BY ?id"


@pytest.fixture
def mixed(table):
    return table(record("1", numBedsOcc=100), record("2", numBedsOcc=130))


def test_the_14_column_template_imports_once_its_hospital_is_named(cli, site, shared):
    template = shared / "data/nhsn/template-14-columns.csv"
    refused = cli("import", template)
    assert refused.exit_code == 1 and "--hospital" in refused.stderr
    assert cli("import", template, "--hospital", "7").exit_code == 0
    assert rows(site, "SELECT ?r ?n { ?r ?p ?n FILTER CONTAINS(STR(?p), 'cvdNum') }") == [
        (f"{BASE}/hospitals/7/records/2020-03-09", 100)
    ]


def test_the_30_column_template_keeps_every_column(cli, shared):
    template = shared / "data/nhsn/template-30-columns.csv"
    result = cli("import", template)
    assert (result.exit_code, result.stderr) == (0, "")

    def counts(text):
        return [
            {k.strip().lower(): v for k, v in row.items() if k.startswith("num")}
            for row in csv.DictReader(text.splitlines())
        ]

    assert counts(cli("export").stdout) == counts(template.read_text(encoding="utf-8-sig"))


def test_an_error_names_file_row_column_value_and_rule(cli, mixed):
    result = cli("import", mixed)
    assert result.exit_code == 1
    assert result.stderr == (
        f"error: {mixed} row 3: numBedsOcc is 130, more than numBeds (125). "
        "Count surge beds in numBeds. To publish it with a flag, use --rules as-reported.\n"
    )
    assert "Nothing was published" in result.stdout and "--skip-invalid" in result.stdout


def test_json_has_the_counts_and_the_problems(cli, mixed):
    result = cli("import", mixed, "--skip-invalid", "--json")
    answer = json.loads(result.stdout)
    assert result.exit_code == 0
    assert [answer[k] for k in ("added", "replaced", "unchanged", "refused")] == [1, 0, 0, 1]
    [problem] = answer["problems"]
    assert "more than numBeds" in problem.pop("message")
    location = {"file": str(mixed), "row": 3, "field": "numBedsOcc", "value": "130"}
    assert problem == location | {"severity": "error", "code": "exceeds-capacity"}


def test_an_unknown_column_is_named_in_a_warning(cli, table):
    result = cli("import", table(record(numHelipads=2)))
    assert result.exit_code == 0
    assert result.stderr.startswith("warning:") and "numHelipads" in result.stderr


def test_the_rejects_can_be_fixed_and_imported(cli, site, mixed, tmp_path):
    rejects = tmp_path / "rejects.csv"
    result = cli("import", mixed, "--skip-invalid", "--rejects", rejects)
    assert str(rejects) in result.stderr
    _, row = rejects.read_text(encoding="utf-8-sig").splitlines()
    assert row.startswith("2,2020-05-29,125,130,") and "more than numBeds" in row
    rejects.write_bytes(rejects.read_bytes().replace(b",130,", b",120,"))
    again = cli("import", rejects)
    assert (again.exit_code, again.stderr) == (0, "")
    assert rows(site, BEDS) == [("1", 100), ("2", 120)]


def test_the_shacl_report_is_the_standard_one(cli, mixed, table, tmp_path):
    def report_of(file):
        cli("validate", file, "--shacl-report", tmp_path / "report.ttl")
        graph = Graph().parse(tmp_path / "report.ttl")
        [report] = graph.subjects(RDF.type, SH.ValidationReport)
        results = [dict(graph.predicate_objects(r)) for r in graph.objects(report, SH.result)]
        return graph.value(report, SH.conforms).toPython(), results

    assert report_of(table(record())) == (True, [])
    conforms, [result] = report_of(mixed)
    assert not conforms
    assert result[SH.focusNode] == URIRef(f"{BASE}/hospitals/2/records/2020-05-29")
    assert result[SH.sourceConstraintComponent] == SH.LessThanOrEqualsConstraintComponent
    assert (result[SH.value], result[SH.resultSeverity]) == (Literal(130), SH.Violation)


def test_validate_writes_nothing_and_fails_only_on_errors(cli, site, mixed, table):
    assert cli("validate", mixed).exit_code == 1
    warned = cli("validate", table(record(numVent=3, numVentUse=4)))
    assert (warned.exit_code, warned.stderr[:8]) == (0, "warning:")
    assert not site.path.exists()


def test_a_folder_is_one_submission(cli, site, table, tmp_path):
    (tmp_path / "inbox").mkdir()
    for id in "12":
        table(record(id, numBedsOcc=5)).rename(tmp_path / "inbox" / f"{id}.csv")
    assert "submission 1: 2 added" in cli("import", tmp_path / "inbox").stdout
    assert rows(site, BEDS) == [("1", 5), ("2", 5)]


def test_a_flood_of_errors_is_cut_short_and_says_so(cli, table):
    result = cli("validate", table(*(record(n, numBeds=-1) for n in range(502))))
    assert result.stderr.count("error:") == 500 and "2 more errors" in result.stderr


def test_a_missing_file_is_a_failure_and_a_wrong_flag_is_wrong_usage(cli, site):
    missing = cli("import", "absent.csv")
    assert missing.exit_code == 1 and "absent.csv: there is no such file" in missing.stderr
    assert cli("import").exit_code == cli("import", "a.csv", "--format", "pdf").exit_code == 2
    assert not site.path.exists()


def test_a_terminal_gets_a_progress_bar_and_stdout_stays_clean(site, table):
    need(hasattr(os, "openpty"), "this system has no pseudo-terminals")
    screen, terminal = os.openpty()
    command = [*COMMAND, "import", table(record()), "--data", site.path, "--json"]
    env = environment() | {"TERM": "xterm", "PYTHONUTF8": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=env) as process:
        os.close(terminal)
        drawn = b""
        with os.fdopen(screen, "rb", buffering=0) as stream, suppress(OSError):  # EIO at the end
            while chunk := stream.read(65536):
                drawn += chunk
        assert json.load(process.stdout)["added"] == 1
    assert "Checking" in drawn.decode() and "━" in drawn.decode()


@pytest.mark.parametrize("language", ["csv", "json"])
def test_the_samples_in_the_docs_import_cleanly(cli, tmp_path, language):
    text = (ROOT / "docs/importing.md").read_text(encoding="utf-8")
    (tmp_path / "sample").write_text(text.split(f"```{language}\n")[1].split("```")[0])
    result = cli("import", tmp_path / "sample")
    assert (result.exit_code, result.stderr) == (0, "")
