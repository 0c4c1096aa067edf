"""An export holds what the name of its file says."""

import gzip
import json

import pytest
from rdflib import Graph

from cdc_ld.export.file_names import format_of_file
from tests.support import record


def test_a_name_that_ends_in_gz_gives_its_format_compressed(site, cli, table, tmp_path):
    def export(name):
        assert cli("export", "-o", tmp_path / name).exit_code == 0
        return gzip.decompress((tmp_path / name).read_bytes()).decode("utf-8-sig")

    site.publish(table(record(numBeds=4321)))
    for name, syntax in (("data.nt.gz", "nt"), ("DATA.TTL.GZ", "turtle")):
        values = Graph().parse(data=export(name), format=syntax).objects()
        assert 4321 in {value.toPython() for value in values}
    assert json.loads(export("data.jsonld.gz"))["@graph"]
    assert ",4321" in export("data.csv.gz").splitlines()[1]
    refused = cli("export", "-o", tmp_path / "beds.rdf")
    assert refused.exit_code == 2 and not (tmp_path / "beds.rdf").exists()
    for name in ("beds.rdf", "beds.csv"):
        assert "Name it .ttl" in cli("export", "--format", "turtle", "-o", tmp_path / name).stderr
        assert len(Graph().parse(tmp_path / name, format="turtle")) > 5


@pytest.mark.parametrize(
    ("name", "chosen", "expected"),
    [
        ("out", None, ("cdc-csv", False)),
        ("out.txt", "turtle", ("turtle", False)),
        ("out.gz", "have", ("have", True)),
        ("v1.2.parquet.gz", None, ("parquet", True)),
        ("a.csv", "weekly-csv", ("weekly-csv", False)),
        ("a.json", "saner", ("saner", False)),
    ],
)
def test_a_name_may_leave_the_format_open(name, chosen, expected):
    assert format_of_file(name, chosen) == expected


@pytest.mark.parametrize(
    ("name", "chosen", "message"),
    [
        *((f"a.nt.{end}", None, "cannot be packed") for end in ("zst", "bz2", "zip", "tar.gz")),
        ("a.xlsx.gz", None, "workbook"),
        ("a.rdf", None, "No format is .rdf"),
    ],
)
def test_a_name_that_would_be_untrue_is_refused(name, chosen, message):
    with pytest.raises(ValueError, match=message):
        format_of_file(name, chosen)
