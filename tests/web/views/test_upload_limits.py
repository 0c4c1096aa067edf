"""Every way of uploading reads its files in another process, under limits, and without the lock."""

import base64
import gzip
import io
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from pathlib import Path

import pytest

from cdc_ld import Site
from cdc_ld.model.errors import BusyError
from cdc_ld.publish.spool import read_spool, write_spool
from cdc_ld.store.folder import DataFolder
from cdc_ld.web.http import auth
from cdc_ld.web.http.concurrency import ThreadQuota
from tests.formats.fhir.samples import report
from tests.formats.hostile import content_of
from tests.formats.tables import save, triples
from tests.formats.test_fuzzing import SAMPLES
from tests.web.reading import client_for
from tests.web.server.support import until
from tests.web.views.analyst import Analyst, figures

HEADER = "facilityId,collectionDate,numBeds\n"
GOOD = HEADER + "12345,2020-05-29,125\n"
UNKNOWN = "Hospital,Day,Staffed beds,Beds in use\nAlder,2020-05-29,125,100\n"
CSV_OPERATION = "/fhir/Measure/CDCPatientImpactAndHospitalCapacity/$report-csv"
BLANK_LINES = gzip.compress(GOOD.encode() + b"\n" * 30_000_000)
"""No reader refuses this, and reading it takes many seconds."""


def days(count, beds):
    first = date(2000, 1, 1)
    return HEADER + "".join(f"12345,{first + timedelta(n)},{beds}\n" for n in range(count))


@pytest.fixture
def limited(site, token, monkeypatch):
    """Return a function that gives a sender to the site, once it has these settings."""
    with ExitStack() as stack:

        def sender(**settings):
            for name, value in settings.items():
                monkeypatch.setenv(f"CDC_LD_{name.upper()}", str(value))
            return Analyst(stack.enter_context(client_for(site.path)), token)

        yield sender


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@contextmanager
def locked(site, monkeypatch):
    """Hold the write lock, so that a request which wants it gets a 503."""
    monkeypatch.setattr(auth, "WAIT_SECONDS", 0.01)
    with DataFolder(site.path).writing():
        yield


def first_problem(response):
    assert response.status_code == 422
    problem = response.json["problems"][0]
    return problem["file"], problem["code"], problem["message"]


def test_the_web_process_reads_no_upload(analyst, token, site, temporary, monkeypatch):
    opened, real_open = [], Path.open

    def watched(path, mode="r", *arguments, **options):
        if "r" in mode and path.is_relative_to(temporary):
            opened.append(sys._getframe(1).f_globals["__name__"])
        return real_open(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", watched)
    client, headers = analyst.client, {"Authorization": f"Bearer {token}"}
    confirmed = analyst.upload(UNKNOWN).press("Update the preview").press("Confirm columns")
    assert confirmed.press("Publish").heading == "Published"
    binary = {"resourceType": "Binary", "data": base64.b64encode(GOOD.encode()).decode()}
    table = "subject,period,numBeds\n12345,2020-05-30,125\n"
    responses = [
        analyst.post(GOOD, "dry-run"),
        analyst.post(UNKNOWN.replace("05-29", "05-28")),
        client.post("/fhir/MeasureReport", json=report(), headers=headers),
        client.put(
            "/fhir/MeasureReport/12345.2020-05-29",
            json=report(id="12345.2020-05-29"),
            headers=headers,
        ),
        client.post(CSV_OPERATION, json=binary, headers=headers),
        client.post(CSV_OPERATION, data=table, headers=headers),
    ]
    assert [response.status_code for response in responses] == [200, 201, 201, 200, 200, 200]
    assert len(figures(site, "NumBeds")) == 4
    # It only encrypts the files, takes their digests, and loads the entries that a worker has read.
    assert set(opened) == {"cdc_ld.web.uploads.pending", "cdc_ld.files", "cdc_ld.publish.spool"}
    assert not list(temporary.iterdir())


def test_an_upload_publishes_what_an_import_does(analyst, site, tmp_path):
    names = ["weekly.csv", "census.csv", "computable.json", "have.xml", "beds.jsonld"]
    paths = [save(tmp_path, SAMPLES[name](), name) for name in names]
    parts = {"file": [(io.BytesIO(path.read_bytes()), path.name) for path in paths]}
    imported = Site(tmp_path / "imported")
    expected = imported.publish(paths).as_json()
    for problem in expected["problems"]:
        problem["file"] = problem["file"].removeprefix(f"{tmp_path}/")
    assert analyst.post(parts).json == expected
    assert triples(site) == triples(imported)


def test_a_refused_upload_never_wants_the_write_lock(analyst, site, monkeypatch):
    with locked(site, monkeypatch):
        assert analyst.post(GOOD).status_code == 503
        hostile = analyst.post(content_of("triple-terms.ttl.gz"), "name=a.ttl.gz")
        assert first_problem(hostile)[:2] == ("a.ttl.gz", "too-large")
        # Only the shapes can find this error, in the last row of a large file.
        large = days(600, 125).replace("12345", "12345" + " " * 2000) + "12345,2020-05-29,-1\n"
        assert first_problem(analyst.post(large))[1] == "out-of-range"
    assert analyst.post(large, "skip-invalid").json["added"] == 600
    assert {beds for _, beds in figures(site, "NumBeds")} == {125}


def test_a_token_with_many_waiting_submissions_lets_another_go_next(client, bearer, site):
    turns, busy = client.application.extensions["cdc-ld"].write_turns, bearer()

    def send(id, headers):
        own = client.application.test_client()
        return own.post("/submissions", data=GOOD.replace("12345", id), headers=headers).json

    with ThreadPoolExecutor(4) as threads:
        with DataFolder(site.path).writing():
            for number, headers in enumerate([busy, busy, busy, bearer()], 1):
                last = threads.submit(send, str(number), headers)
                until(lambda count=number: turns.running + turns.waiting == count)
        assert last.result()["submission"] <= 2


@pytest.mark.parametrize("row", ["12345,2020-13-45,{}", "{},2020-05-29,-1"], ids=["read", "shapes"])
def test_too_many_problems_refuse_an_upload_and_the_first_are_listed(row, limited, site):
    sender = limited(max_upload_problems=150)

    def send(count):
        rows = "".join(row.format(n + 1) + "\n" for n in range(count))
        return sender.post(GOOD + rows, "skip-invalid")

    response = send(151)
    assert "more than 150 errors and warnings" in first_problem(response)[2]
    assert len(response.json["problems"]) == 101 and not triples(site)
    assert send(150).json["added"] == 1


def test_a_row_that_is_repeated_without_end_is_refused(analyst):
    response = analyst.post(gzip.compress((GOOD + "12345,2020-05-29,125\n" * 51_000).encode()))
    assert "more than 300 times over" in first_problem(response)[2]


@pytest.mark.slow
def test_the_time_limit_names_the_file_that_was_being_read(limited, site, temporary):
    parts = {"file": [(io.BytesIO(GOOD.encode()), "a.csv"), (io.BytesIO(BLANK_LINES), "b.csv")]}
    file, code, message = first_problem(limited(upload_timeout=1).post(parts, "skip-invalid"))
    assert (file, code, "time limit of 1 s" in message) == ("b.csv", "too-large", True)
    assert not triples(site) and not list(temporary.iterdir())


@pytest.mark.slow
def test_the_page_names_the_memory_limit_and_keeps_nothing(limited, site, temporary):
    page = limited(upload_memory_mb=10).upload(BLANK_LINES)
    assert page.status == 422
    assert "beds.csv: reading it was stopped at the memory limit of 10 MB" in page.text
    assert not list((site.path / "drafts").iterdir()) and not list(temporary.iterdir())


def test_fhir_refuses_a_hostile_body_with_an_outcome(client, bearer):
    body = content_of("empty-groups.json")
    response = client.post("/fhir/MeasureReport", data=body, headers=bearer())
    assert response.status_code == 422
    assert "MeasureReport: it has more than" in response.json["issue"][0]["diagnostics"]


def test_a_spool_that_is_cut_short_is_not_taken_for_a_shorter_file(tmp_path):
    write_spool(range(1000), path := tmp_path / "spool")
    assert list(read_spool(path)) == list(range(1000))
    whole = path.read_bytes()
    for length in (0, 8 + int.from_bytes(whole[:8]), len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(EOFError):
            list(read_spool(path))


def test_one_client_cannot_take_the_reserved_threads():
    quota = ThreadQuota(shared=5, reserved=3)
    with ExitStack() as stack:
        for client in "aaaaabbc":
            if client == "b":
                with pytest.raises(BusyError):
                    stack.enter_context(quota.held_by("a"))
            stack.enter_context(quota.held_by(client))
        with pytest.raises(BusyError):
            stack.enter_context(quota.held_by("d"))
    with quota.held_by("a"):
        pass
