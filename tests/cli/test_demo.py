"""`cdc-ld demo` and its generated data."""

import re
from collections import Counter
from datetime import UTC, datetime

import pytest
import requests

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.entry import ReadOptions
from cdc_ld.publish.inputs import input_reports
from cdc_ld.publish.pipeline import Request, Submitter, publish
from cdc_ld.sample import sample_reports
from cdc_ld.settings import load_settings
from cdc_ld.store.folder import DataFolder
from tests.support import BASE, COMMAND, environment, free_port, record, rows, running


@pytest.mark.slow
def test_the_demo_serves_a_labelled_year_from_a_folder_of_its_own(tmp_path):
    port = free_port()
    command, env = [*COMMAND, "demo", "--port", str(port)], environment(data=tmp_path / "real")
    query = """SELECT (COUNT(DISTINCT ?id) AS ?hospitals) (COUNT(DISTINCT ?day) AS ?days) {
        ?r schema:cvdFacilityId ?id ; schema:cvdCollectionDate ?day }"""
    with running(command, f"http://127.0.0.1:{port}", "/healthz", env, tmp_path) as server:
        answer = requests.get(
            f"{server.url}/sparql", {"query": query}, headers={"Accept": "text/csv"}
        )
        assert answer.text.split() == ["hospitals,days", "40,365"]
        for path in ("/", "/hospitals/sample-01"):
            assert "invented" in requests.get(server.url + path).text
        for kind in KINDS.values():
            page = requests.get(f"{server.url}/hospitals/sample-01/{kind.segment}")
            assert f"/hospitals/sample-01/{kind.segment}/20" in page.text, kind.name
        assert "records here are flagged" in requests.get(f"{server.url}/rules").text
        board = requests.get(f"{server.url}/status").text
        assert len(set(re.findall(r"/hospitals/(sample-\d+)", board))) == 40
    assert [path.name for path in tmp_path.iterdir()] == ["cdc-ld-demo"]


def test_the_demo_keeps_out_of_real_data(cli, site, table):
    site.publish(table(record()))
    result = cli("demo", "--data", site.path)
    assert result.exit_code == 1 and "holds real data" in result.stderr
    assert rows(site, "SELECT ?id { ?r schema:cvdFacilityId ?id }") == [("12345",)]


def test_the_sample_has_a_winter_wave_and_a_smaller_one_in_summer():
    months = Counter()
    for _, report in sample_reports(datetime(2024, 1, 1, 12, tzinfo=UTC)):
        if report.kind == "daily":
            months[report.day.month] += report.values["numC19HospPats"]
    assert months[1] > months[8] > 3 * months[6] > 0


@pytest.mark.parametrize("now", ["2025-01-09T00:03:00+13:00", "2025-06-15T23:59:00-11:00"])
def test_the_other_kinds_are_valid_at_the_peak_of_a_wave_and_between_waves(site, now):
    # The first hospital's daily records stand for the rest, which the demo's own test publishes.
    reports = [
        (hospital, report)
        for hospital, report in sample_reports(datetime.fromisoformat(now))
        if report.kind != "daily" or hospital.id == "sample-01"
    ]
    folder = DataFolder(site.path)
    folder.create(BASE)
    options = ReadOptions(load_settings(site.path).limits)
    summary = publish(folder, Request([input_reports("sample", reports)], options, Submitter("")))
    # An ICU that was over capacity for a week is so on average too, which is only a warning.
    assert [p for p in summary.problems if p.field != "meanNumICUBedsOcc"] == []
    assert summary.added >= len(reports)
