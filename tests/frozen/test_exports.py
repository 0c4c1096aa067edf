"""Every name that a recorded release exported still works as a program of that time used it."""

import dataclasses
import pickle

import pytest
from rdflib import RDF, SDO

import cdc_ld
from tests.frozen import surface
from tests.frozen.workspace import BASE_PATH, SITE

FAULT = ("beds.csv", 3, "numBedsOcc", "130", "error", "Too many.")
DOUBT = ("beds.csv", None, None, None, "warning", "Odd.")
COUNTS = {"added": 1, "replaced": 2, "unchanged": 3, "refused": 4}
COUNTS |= {"hospitals_added": 5, "hospitals_updated": 6, "submission": 7}


def assert_compatible(now, then, name):
    """Assert that each call that fitted the signature `then` fits `now`, and means the same."""
    positional = [p for p in then if p["kind"] in ("positional_or_keyword", "var_positional")]
    assert now[: len(positional)] == positional, name
    assert [p for p in then if p not in now] == [], name
    assert [p for p in now if p not in then and "default" not in p] == [], name


def test_every_exported_name_keeps_its_signatures_and_members(release):
    exports = surface.exports()
    assert release["exports"].keys() - exports.keys() == set()
    for name, then in release["exports"].items():
        now = exports[name]
        assert_compatible(now["signature"], then["signature"], name)
        if "methods" in then:
            for method, signature in then["methods"].items():
                assert_compatible(now["methods"][method], signature, f"{name}.{method}")
            assert set(then["bases"]) <= set(now["bases"]), name
            assert set(then["properties"]) <= set(now["properties"]), name
            assert now["fields"][: len(then["fields"])] == then["fields"], name


def use_problem(folder):
    problem = cdc_ld.Problem(*FAULT)
    named = dict(zip(("file", "row", "field", "value", "severity", "message"), FAULT, strict=True))
    assert {name: getattr(problem, name) for name in named} == named
    assert {problem} == {cdc_ld.Problem(**named), pickle.loads(pickle.dumps(problem))}
    assert named.items() <= problem.as_json().items()
    assert str(dataclasses.replace(problem, row=4)) == "beds.csv row 4: Too many."
    match problem:
        case cdc_ld.Problem(file, row, field, value, severity, message):
            assert (file, row, field, value, severity, message) == FAULT


def use_summary(folder):
    problems = cdc_ld.Problem(*FAULT), cdc_ld.Problem(*DOUBT)
    summary = cdc_ld.Summary(problems=problems, **COUNTS)
    assert {name: getattr(summary, name) for name in COUNTS} == COUNTS
    assert summary.problems == summary.errors + summary.warnings == problems
    assert (COUNTS | {"problems": [p.as_json() for p in problems]}).items() <= (
        summary.as_json().items()
    )
    assert str(summary) == "1 added, 2 replaced, 3 unchanged, 4 refused; 5 new hospitals, 6 updated"


def use_site(folder):
    site, steps = cdc_ld.Site(path=str(folder / SITE)), []
    options = {"hospital": "3", "format": "table", "mapping": "nhsn", "date_order": "dmy"}
    options |= {"rejects": folder / "no.csv", "shacl_report": folder / "report.ttl"}
    options |= {"add_hospitals": True, "progress": lambda step, done, total: steps.append(step)}
    files = str(folder / "no-id.csv"), [folder / "nhsn.csv"]
    assert site.path == folder / SITE
    assert site.validate(*files, **options).submission is None
    summary = site.publish(*files, skip_invalid=True, submitted_by="Yarrow", **options)
    assert (summary.submission, bool(steps), options["shacl_report"].exists()) == (11, True, True)
    assert site.query(sparql='ASK { ?r schema:cvdCollectionDate "2020-04-03"^^xsd:date }').askAnswer
    assert site.query('ASK { ?who ?name "Yarrow" }').askAnswer
    assert len(set(site.graph.subjects(RDF.type, SDO.CDCPMDRecord))) == 8 + summary.added


def use_cdc_ld_error(folder):
    assert str(cdc_ld.CdcLdError("Failed.")) == "Failed."
    with pytest.raises(cdc_ld.CdcLdError, match=r"absent\.csv"):
        cdc_ld.Site(folder / SITE).publish(folder / "absent.csv")


def use_refused_error(folder):
    with pytest.raises(cdc_ld.RefusedError) as raised:
        cdc_ld.Site(folder / SITE).publish(folder / "one-bad-row.csv")
    [error] = raised.value.summary.errors
    assert (error.row, error.field, error.value) == (3, "numBedsOcc", "130")
    assert raised.value.can_skip is True
    assert cdc_ld.RefusedError(raised.value.summary, False).can_skip is False


def use_query_error(folder):
    with pytest.raises(cdc_ld.QueryError) as raised:
        cdc_ld.Site(folder / SITE).query("SELECT")
    assert (raised.value.refusal, raised.value.refusal.name) == (400, "MALFORMED")
    error = cdc_ld.QueryError(message="Bad.", refusal=raised.value.refusal)
    assert (str(error), error.refusal) == ("Bad.", cdc_ld.QueryError("Bad.").refusal)


def use_create_app(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CDC_LD_DATA", str(folder / SITE))
        apps = cdc_ld.create_app(), cdc_ld.create_app(path=folder / SITE)
    for app in apps:
        assert app.test_client().get(f"{BASE_PATH}/healthz").json["submission"] == 10


USES = {
    "CdcLdError": use_cdc_ld_error,
    "Problem": use_problem,
    "QueryError": use_query_error,
    "RefusedError": use_refused_error,
    "Site": use_site,
    "Summary": use_summary,
    "create_app": use_create_app,
}


@pytest.mark.parametrize("name", USES)
def test_an_exported_name_behaves_as_it_did_in_the_release(name, folder):
    USES[name](folder)


def test_every_recorded_name_is_exercised(release):
    assert release["exports"].keys() - USES.keys() == set()
