"""Tests that exported cells cannot run as formulas, and that escaping is reversible."""

import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from cdc_ld import Site
from cdc_ld.formats.safe_csv import escape, unescape
from tests.formats.tables import as_text, save, triples, values

NAMES = ["=1+1", "+Plus", "-Minus", "@SUM(A1)", '=HYPERLINK("x","y")', "'t Hof"]


@given(st.text("'=+-@\t\r 1a.", max_size=6))
def test_escaping_loses_nothing(text):
    assert unescape(escape(text)) == text


def test_a_negative_number_stays_a_number():
    assert [escape("-73.5"), escape("-1+1")] == ["-73.5", "'-1+1"]


def test_exported_names_cannot_run_as_formulas_and_come_back_whole(publish, site, cli, tmp_path):
    header = ["facilityId", "facilityName", "collectionDate", "numBeds"]
    publish(as_text([header, *([n, name, "2020-05-29", 9] for n, name in enumerate(NAMES, 1))]))
    exported = cli("export", "--format", "cdc-csv").stdout
    cells = [cell for row in csv.reader(io.StringIO(exported)) for cell in row]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    copy = Site(tmp_path / "copy")
    copy.publish(save(tmp_path, exported, "exported.csv"))
    assert values(copy, "schema:name") == sorted(NAMES)
    assert triples(copy) == triples(site)
