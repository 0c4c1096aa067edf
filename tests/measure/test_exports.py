"""Exported files that say that results are missing, and files that are not FHIR."""

import json

import pytest

from tests.measure.cases import PLACES, stay


@pytest.fixture
def folder(tmp_path):
    """Return a function that writes an export of one patient, and a file for each list given."""

    def write(*files):
        (path := tmp_path / "bulk").mkdir()
        for number, lines in enumerate([[*PLACES, stay("a")], *files]):
            (path / f"SECRET{number}.ndjson").write_text("\n".join(map(json.dumps, lines)))
        return path

    return write


def outcome(severity, code):
    issue = {"severity": severity, "code": code, "diagnostics": "SECRET"}
    return {"resourceType": "OperationOutcome", "issue": [issue]}


def manifest(*outputs, errors=0, request="https://ehr.example/$export"):
    error = [{"type": "OperationOutcome", "url": "SECRET"}] * errors
    return {"transactionTime": "2020-09-21", "request": request, "output": outputs, "error": error}


def event(name, **detail):
    return {"exportId": "SECRET", "eventId": name, "eventDetail": detail}


def searchset(*names, has_next=False, **more):
    links = [{"relation": "next", "url": "SECRET"}] * has_next
    entries = [{"resource": stay(name)} for name in names]
    return {"resourceType": "Bundle", "type": "searchset", "link": links, "entry": entries, **more}


ENCOUNTERS = {"fileUrl": "SECRET", "itemType": "output", "resourceType": "Encounter"}
TWO = {"fileUrl": "SECRET", "resourceCount": 2}
NEXT_PAGE = {"link": [{"relation": "next", "url": "SECRET"}]}
FAILED = [event("download_request", fileUrl="SECRET"), event("download_error", fileUrl="SECRET")]


@pytest.mark.parametrize(
    "lines",
    [
        [outcome("error", "processing")],
        [outcome("warning", "suppressed")],
        [manifest(errors=1)],
        [manifest({"type": "Condition", "url": "SECRET"})],
        [manifest({"type": "Encounter", "count": 1}, {"type": "Encounter", "count": 1})],
        [event("kickoff"), *FAILED],
        [event("status_complete", errorFileCount=1)],
        [event("download_request", **ENCOUNTERS), event("download_complete", **TWO)],
        [manifest() | NEXT_PAGE],
        [manifest() | {"deleted": [{"type": "Bundle", "url": "SECRET"}]}],
        [searchset(meta={"tag": [{"code": "REDACTED"}]})],
        [searchset("b", total=2)],
        [searchset("b", has_next=True)],
        [stay("b", meta={"tag": [{"code": "SUBSETTED"}]})],
    ],
)
def test_an_export_that_lacks_results_stops_the_run_unless_allowed(run, folder, lines):
    path = folder(lines)
    stopped, allowed = run(path), run(path, "--allow-incomplete")
    assert (stopped.exit_code, stopped.stdout, allowed.exit_code) == (1, "", 0)
    for result in (stopped, allowed):
        assert "file 2 in order of name" in result.stderr
        assert "Results are missing" in result.stderr
        assert "SECRET" not in result.stderr


@pytest.mark.parametrize(
    "files",
    [
        [[manifest({"type": "Encounter", "count": 1}, {"type": "Device", "count": 9})]],
        [[manifest(errors=1)], [outcome("information", "informational")]],
        [[*FAILED, event("download_complete", fileUrl="SECRET")]],
        [[*FAILED, event("kickoff")]],
        [[searchset("b", has_next=True, total=2)], [searchset("c")]],
        [[searchset("b", "c", has_next=True)], [searchset("d")]],
        [[event("download_request", **ENCOUNTERS), event("download_complete", **TWO)], [stay("b")]],
        [[manifest() | NEXT_PAGE], [manifest()]],
        [[{"client": "settings"}]],
    ],
)
def test_a_whole_export_is_counted(run, folder, files):
    assert run(folder(*files)).exit_code == 0


def test_an_export_of_only_recent_changes_is_reported(run, folder):
    result = run(folder([manifest(request="https://ehr.example/$export?_since=2020-09-20")]))
    assert "the export was limited by _since" in result.stderr


@pytest.mark.parametrize("lines", [[stay("b"), {"id": "c"}], [{"id": "c"}, stay("b")]])
def test_a_file_of_resources_is_not_skipped_for_one_bad_line(run, folder, lines):
    result = run(folder(lines))
    assert (result.exit_code, "no FHIR resource" in result.stderr) == (1, True)


def test_a_saved_page_in_xml_is_checked_too(run, folder):
    (path := folder()).joinpath("page.xml").write_text(
        '<Bundle xmlns="http://hl7.org/fhir"><type value="searchset"/><total value="3"/></Bundle>'
    )
    assert "the saved search has 0 of its 3 results" in run(path).stderr


@pytest.mark.parametrize(
    ("names", "status", "message"),
    [
        (["SECRET0.ndjson", "absent.ndjson"], 1, "a file of Encounter that is not among"),
        (["SECRET0.ndjson", "SECRET1.ndjson.gz?key=1"], 0, "skipped"),
        (["x", "y", "z"], 0, "more files of Encounter than were read"),
    ],
)
def test_a_manifest_with_no_counts_is_checked_by_its_files(run, folder, names, status, message):
    outputs = ({"type": "Encounter", "url": f"https://ehr.example/{name}"} for name in names)
    result = run(folder([stay("b"), stay("c")], [manifest(*outputs)]))  # 1 + 2 = 3, in 2 files
    assert (result.exit_code, message in result.stderr) == (status, True)


@pytest.mark.parametrize(("time", "is_early"), [("03:59:59", True), ("04:00:00", False)])
def test_an_export_from_before_the_days_end_is_reported(run, folder, time, is_early):
    result = run(folder([manifest() | {"transactionTime": f"2020-09-21T{time}Z"}]))  # UTC - 4
    assert ("taken before the end of 2020-09-20" in result.stderr) is is_early
