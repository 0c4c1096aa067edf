"""`cdc-ld demo` and its generated data."""

import csv
from collections import Counter
from datetime import date

import requests

from cdc_ld.sample import write_sample
from tests.support import COMMAND, environment, free_port, record, rows, running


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
    assert [path.name for path in tmp_path.iterdir()] == ["cdc-ld-demo"]


def test_the_demo_keeps_out_of_real_data(cli, site, table):
    site.publish(table(record()))
    result = cli("demo", "--data", site.path)
    assert result.exit_code == 1 and "holds real data" in result.stderr
    assert rows(site, "SELECT ?id { ?r schema:cvdFacilityId ?id }") == [("12345",)]


def test_the_sample_has_a_winter_wave_and_a_smaller_one_in_summer(tmp_path):
    records, _ = write_sample(tmp_path, date(2023, 12, 31))
    months = Counter()
    for row in csv.DictReader(records.read_text(encoding="utf-8").splitlines()):
        months[int(row["collectionDate"][5:7])] += int(row["numC19HospPats"])
    assert months[1] > months[8] > 3 * months[6] > 0
