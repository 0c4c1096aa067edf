"""A valid file, changed at random, gives a result or a clear problem, and never a traceback.

`FUZZ_CASES=2000` tries that many changes of each sample, and `FUZZ_SEED=1` tries other ones.
"""

import gzip
import json
import os
import random
import tempfile
from contextlib import suppress
from datetime import date
from pathlib import Path

import pytest
from lxml import etree

from cdc_ld import CdcLdError, Site
from cdc_ld.formats.registry import table_files
from cdc_ld.formats.table import suggest
from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.settings import Settings
from tests.formats.fhir import samples as fhir
from tests.formats.fhir.written import computed, write_bundle
from tests.formats.have import samples as have
from tests.formats.mutations import mutated
from tests.formats.oregon.extracts import beds, extract
from tests.formats.table.layouts import arcgis, ckan, socrata, zipped
from tests.formats.tables import CLEAN, as_ods, as_text, as_xls, as_xlsx, as_xlsxwriter, save
from tests.support import ROOT
from tests.web.reading import command

CASES, SEED = int(os.environ.get("FUZZ_CASES", "8")), os.environ.get("FUZZ_SEED", "0")
TURTLE = """@prefix s: <http://schema.org/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
<h> a s:Hospital ; s:name "Alder General"@en ; s:identifier "12345" ; s:url <https://example.org/> ;
  s:geo [ s:latitude 41.2 ; s:longitude "-97.4" ] ; s:address [ s:addressRegion "NE" ] ;
  s:healthcareReportingData [ a s:CDCPMDRecord ; s:cvdCollectionDate "2020-05-29"^^xsd:date ;
    s:datePosted "2020-05-30T08:00:00Z" ; s:cvdNumBeds 125 ; s:cvdNumBedsOcc "1e2"^^xsd:double ] .
"""
JSON_LD = {
    "@context": ["https://schema.org", {"beds": {"@id": "cvdNumBeds", "@context": {"a": "b:"}}}],
    "@id": "h",
    "@type": "Hospital",
    "name": {"@value": "Alder General", "@language": "en"},
    "identifier": {"@type": "PropertyValue", "propertyID": "NHSN", "value": "12345"},
    "healthcareReportingData": [{"cvdCollectionDate": "2020-05-29", "beds": 125}],
}
PLACE = fhir.location(
    "a",
    name="Alder General",
    identifier=[{"system": fhir.ORG_ID, "value": "12345"}],
    address={"line": ["1 Elm St"], "state": "NE"},
    position={"latitude": 41.2, "longitude": -97.4},
)
REPORT = fhir.report(subject={"reference": "Location/a"}, date="2020-05-30T08:00:00Z")
WIDE = "Open beds\nHospital,Measure,3/4/24,3/5/24\nAlder,Beds,100,101\nAlder,Occupied,80,<5\n"
WARDS = "Date,Hospital,Ward,Beds,Occupied\n" + "".join(
    f"2024-03-04,Alder,{row}\n" for row in ("ICU,10,8", "Surgical,30,20", "Total,40,28")
)
WEEKLY = (
    "hospital_pk,collection_week,state,hospital_name,inpatient_beds_7_day_avg,"
    "inpatient_beds_used_7_day_avg\n990001,2020-05-22,NE,Weekly Memorial,80.5,-999999\n"
)


def fhir_xml(resource):
    def add(parent, name, value):
        for each in value if isinstance(value, list) else [value]:
            child = etree.SubElement(parent, name)
            for key, member in each.items() if isinstance(each, dict) else ():
                add(child, key, member)
            if not isinstance(each, dict):
                child.set("value", str(each))

    root = etree.Element(resource["resourceType"], xmlns="http://hl7.org/fhir")
    for name in [name for name in resource if name != "resourceType"]:
        add(root, name, resource[name])
    return etree.tostring(root)


def computable():
    with tempfile.TemporaryDirectory() as folder:
        path = write_bundle(Path(folder, "saner.json"), [("4", computed("2020-09-09"))])
        return json.dumps(json.loads(path.read_text()))


def census():
    table = extract(beds(4, occupied=2), beds(2, "Adult ICU 1", occupied=1))
    return as_text([list(table[0]), *(row.values() for row in table)])


SAMPLES = {
    "beds.csv": as_text,
    "weekly.csv": lambda: WEEKLY,
    "wide.csv": lambda: WIDE,
    "wards.csv": lambda: WARDS,
    "census.csv": census,
    "beds.csv.gz": lambda: gzip.compress(as_text().encode(), mtime=0),
    "beds.zip": lambda: zipped({"a/beds.csv": as_text(), "beds.ttl": TURTLE.replace("12345", "7")}),
    "inline.xlsx": lambda: as_xlsx(CLEAN),
    "shared.xlsx": lambda: as_xlsxwriter(CLEAN),
    "beds.xls": lambda: as_xls(CLEAN),
    "beds.ods": lambda: as_ods(CLEAN),
    "socrata.json": lambda: socrata(CLEAN),
    "ckan.json": lambda: ckan(CLEAN),
    "arcgis.json": lambda: arcgis(CLEAN),
    "bundle.json": lambda: json.dumps(fhir.bundle(PLACE, REPORT)),
    "computable.json": computable,
    "reports.ndjson": lambda: f"{json.dumps(PLACE)}\n{json.dumps(REPORT)}\n",
    "report.xml": lambda: fhir_xml(fhir.report()),
    "have.xml": (ROOT / "tests/formats/have/every_element.xml").read_bytes,
    "draft.xml": lambda: have.distribution(have.document(have.hospital(have.beds(Burn=(2, 8))))),
    "beds.ttl": lambda: TURTLE,
    "beds.jsonld": lambda: json.dumps(JSON_LD),
}
UNKNOWN_LAYOUTS = ("wide.csv", "wards.csv")


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("fuzzing") / "site")
    command(site.path, "init")
    return site


def failures(content, name, folder, read):
    """Return the changed files on which `read` raises, one for each line that raises."""
    content, found = content.encode() if isinstance(content, str) else content, {}
    for case in range(CASES):
        path = save(folder, mutated(content, random.Random(f"{SEED} {name} {case}")), name)
        try:
            read(path)
        except KeyboardInterrupt:
            raise
        except BaseException:  # a panic in Rust is no Exception
            error = pytest.ExceptionInfo.from_current()
            where = f"{error.traceback[-1].path}:{error.traceback[-1].lineno + 1}"
            kept = path.rename(path.with_name(f"{case}-{name}"))
            found.setdefault(where, f"{kept}: {ascii(error.value)[:200]} at {where}")
    return "\n".join(found.values())


def suggestion(path):
    """Return the preview of the mapping that is suggested for a table, or None."""
    options = ReadOptions(Settings().limits, day=date(2024, 3, 4))
    with tempfile.TemporaryDirectory() as scratch, suppress(CdcLdError):
        for sheets in table_files([InputFile(path.name, path)], options, Path(scratch)):
            if matching := suggest.guess(sheets, options):
                suggest.items_to_match(sheets, matching)
                return suggest.preview(sheets, matching, options)
    return None


@pytest.mark.parametrize("name", SAMPLES)
def test_a_changed_file_gives_a_summary(name, empty, tmp_path):
    def read(path):
        summary = empty.validate(path)
        json.dumps(summary.as_json(), ensure_ascii=False).encode()  # so it can be shown
        assert all(problem.file.startswith(str(path)) for problem in summary.problems)
        if name in UNKNOWN_LAYOUTS:
            return suggestion(path).rows if path.read_bytes() == valid else suggestion(path)
        return summary.added and not summary.errors

    path = save(tmp_path, SAMPLES[name](), name)
    valid = path.read_bytes()
    assert read(path)
    assert not (found := failures(valid, name, tmp_path, read)), found


@pytest.mark.parametrize("name", ["turnover.ndjson", "codes.ndjson"])
def test_changed_patient_records_give_a_report_or_a_message(name, cli, tmp_path):
    def read(path):
        return cli("measure", path, "--date", "2021-02-20", "--timezone", "UTC", "--hospital", 1)

    path = ROOT / "tests/measure/inputs" / name
    assert read(path).exit_code == 0
    assert not (found := failures(path.read_bytes().strip(), name, tmp_path, read)), found


def test_a_measure_column_beyond_the_header_may_be_missing_from_a_row(tmp_path):
    text = "Hospital,Measure,3/4/24,3/5/24\nAlder,Beds,100,101\nAlds,100,101\n"
    assert suggestion(save(tmp_path, text + "Alder,Occupied,80,<er,Occupied,80,<5\n")).problems


def test_a_lone_surrogate_in_a_json_record_is_not_copied_into_a_problem(empty, tmp_path):
    record = {"facilityId": "1", "collectionDate": "2020-05-2\ud800", "numBeds": 1}
    [problem] = empty.validate(save(tmp_path, json.dumps([record]), "beds.json")).errors
    assert problem.value == "2020-05-2?"
