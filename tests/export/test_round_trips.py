"""Round trips: an export has every value that was imported, as the spec requires."""

import csv
import io
import json
import tempfile
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyld import jsonld

from cdc_ld import Site
from cdc_ld.kinds.daily.terms import RESPIRATORY_COUNTS, TEMPLATE_COUNTS
from tests.export.support import exported
from tests.support import write_csv
from tests.validation.spec import MAX, WITHIN, cvd

pytestmark = pytest.mark.slow

CAP = "https://w3id.org/cdc-ld/ns#"
EXTENSION_FIELDS = [field.name for field in (*TEMPLATE_COUNTS, *RESPIRATORY_COUNTS)]

# The letters at the ends keep a text from being a blank, a total or a formula.
texts = st.text("aZ é漢😀,;\"'\\<>&#%=", max_size=8).map(lambda text: f"Q{text}x")
ids = st.sampled_from(["12345", "007", "ccn-010001", "nypfi-739", "St. Mary's #2"])
days = st.dates(date(2019, 1, 1), date(2024, 12, 31))


@st.composite
def counts(draw):
    values = {}
    for name in sorted(MAX, key=lambda name: (name != "numTotBeds", name in WITHIN)):
        if name == "numBeds" or draw(st.booleans()):
            values[name] = draw(st.integers(0, MAX[name]))
    for part, whole in WITHIN.items():  # each whole comes before its parts
        if part in values and whole in values:
            values[part] = min(values[part], values[whole])
    extensions = st.dictionaries(
        st.sampled_from(EXTENSION_FIELDS), st.integers(0, 10000), max_size=3
    )
    return values | draw(extensions)


records = st.dictionaries(days, st.tuples(counts(), texts), min_size=1, max_size=3)
hospitals = st.dictionaries(ids, st.tuples(texts, records), min_size=1, max_size=3)


@settings(max_examples=12)
@given(hospitals, st.booleans())
def test_csv_comes_back_with_every_value(hospitals, as_iso):
    expected, given_rows = [], []
    for id, (name, records) in hospitals.items():
        for day, (counts, county) in records.items():
            row = {"facilityId": id, "facilityName": name, "facilityCounty": county, **counts}
            written = day if as_iso else f"{day.month}/{day.day}/{day.year}"
            given_rows.append(row | {"collectionDate": written})
            expected.append({k: str(v) for k, v in (row | {"collectionDate": day}).items()})
    with tempfile.TemporaryDirectory() as scratch:
        site = Site(Path(scratch, "site"))
        site.publish(write_csv(Path(scratch, "in.csv"), given_rows))
        text = exported(site, "cdc-csv").decode()
    found = [{k: v for k, v in row.items() if v} for row in csv.DictReader(io.StringIO(text))]

    def key(row):
        return row["facilityId"], row["collectionDate"]

    assert sorted(found, key=key) == sorted(expected, key=key)


def facts(document):
    """Return each hospital's and record's values as PyLD reads them, keyed by property path."""
    nodes = {node["@id"]: node for node in jsonld.flatten(document)}

    def values(node, path):
        for name, members in node.items():
            for member in members if not name.startswith("@") else ():
                if "@value" in member:
                    yield (*path, name), member["@value"]
                elif not name.endswith(("healthcareReportingData", "identifier", "submission")):
                    yield from values(nodes[member["@id"]], (*path, name))

    return {
        (frozenset(values(node, ())), frozenset(values(nodes[link["@id"]], ())))
        for node in nodes.values()
        for link in node.get("http://schema.org/healthcareReportingData", ())
    }


@settings(max_examples=12)
@given(hospitals, texts, st.sampled_from(["http://schema.org/", "https://schema.org/"]))
def test_json_ld_comes_back_with_every_value(hospitals, street, namespace):
    graph = [
        {
            "@type": "Hospital",
            "name": name,
            "address": {"@type": "PostalAddress", "streetAddress": street, "addressRegion": "NY"},
            "geo": {"@type": "GeoCoordinates", "latitude": "40.7391", "longitude": "-73.975"},
            "healthcareReportingData": [
                {
                    "@type": "CDCPMDRecord",
                    "cvdFacilityId": id,
                    "cvdFacilityCounty": county,
                    "cvdCollectionDate": day.isoformat(),
                    "datePosted": f"{day}T14:02:11-04:00",
                    **{cvd(k) if k in MAX else CAP + k: v for k, v in counts.items()},
                }
                for day, (counts, county) in records.items()
            ],
        }
        for id, (name, records) in hospitals.items()
    ]
    with tempfile.TemporaryDirectory() as scratch:
        site, file = Site(Path(scratch, "site")), Path(scratch, "in.jsonld")
        file.write_text(json.dumps({"@context": {"@vocab": namespace}, "@graph": graph}))
        site.publish(file)
        found = facts(json.loads(exported(site, "jsonld")))
    assert len(found) == sum(len(records) for _, records in hospitals.values())
    assert found == facts({"@context": {"@vocab": "http://schema.org/"}, "@graph": graph})
