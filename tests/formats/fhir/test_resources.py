"""Reading FHIR resources from JSON, NDJSON and XML files."""

import importlib
import json
from dataclasses import replace

import pytest
from lxml import etree

from cdc_ld.formats.fhir.resources import resources
from cdc_ld.model.entry import InputFile
from cdc_ld.model.errors import UnreadableError
from tests.formats.fhir.samples import LIMITS, bundle, entries, location, report

FHIR = "http://hl7.org/fhir"


@pytest.fixture
def found(tmp_path):
    def run(content, limits=LIMITS):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(resources(InputFile("input", path), limits))

    return run


def as_xml(resource):
    """Return the XML form of a JSON element, by FHIR's rules."""

    def fill(element, members):
        for name, values in members.items():
            if name == "url" and element.tag.endswith("xtension"):
                element.set(name, values)
            elif name != "resourceType":
                for value in values if isinstance(values, list) else [values]:
                    child = etree.SubElement(element, name.removeprefix("_"))
                    if not isinstance(value, dict):
                        child.set("value", value if isinstance(value, str) else json.dumps(value))
                    elif "resourceType" in value:
                        fill(etree.SubElement(child, value["resourceType"]), value)
                    else:
                        fill(child, value)

    root = etree.Element(resource["resourceType"], xmlns=FHIR)
    fill(root, resource)
    return etree.tostring(root).decode()


def test_the_guides_xml_gives_what_its_json_does(shared, found):
    paths = list((shared / "data/saner/reports/layouts-2020").glob("*.xml"))
    assert len(paths) == 7
    for path in paths:
        # The XML and JSON forms spell one code differently.
        alternates = (p.read_bytes() for p in (path, path.with_suffix(".json")))
        xml, other = (found(each.replace(b'"numBeds"', b'"numbeds"'))[0][1] for each in alternates)
        assert xml | {"text": None} == other | {"text": None}


def test_the_guides_patient_records_are_the_same_in_xml(shared, found):
    folder = shared / "data/saner/measure-cases"
    kinds = "Patient", "Encounter", "Condition", "Observation", "Procedure", "Location"
    paths = [path for kind in kinds for path in folder.glob(f"{kind}-*.json")]
    cases = bundle(*(json.loads(path.read_text("utf-8")) | {"text": {"a": "b"}} for path in paths))
    assert len(cases["entry"]) > 100
    assert found(as_xml(cases)) == found(json.dumps(cases))


@pytest.mark.parametrize(
    "kind",
    [
        "MeasureReport",
        "Location",
        "Organization",
        "Patient",
        "Encounter",
        "Condition",
        "Observation",
        "Procedure",
    ],
)
def test_an_element_is_a_list_where_an_independent_model_of_fhir_says_so(found, kind):
    model = getattr(importlib.import_module(f"fhirclient.models.{kind.lower()}"), kind)()
    is_list = {name: repeats for _, name, _, repeats, *_ in model.elementProperties()}
    ((_, resource),) = found(as_xml({"resourceType": kind, **dict.fromkeys(is_list, "x")}))
    assert {name: isinstance(resource[name], list) for name in is_list} == is_list


def test_ndjson_and_bundles_give_each_resource_with_its_place_and_url(found):
    inner = bundle(location("b"))
    inner["entry"] = [{"request": {}}, inner["entry"][0] | {"fullUrl": "urn:uuid:b"}]
    text = f"{json.dumps(location('a'))}\r\n\r\n{json.dumps(bundle(inner))}"
    assert [(str(place), r.get("_fullUrl")) for place, r in found(text)] == [
        ("input line 1", None),
        ("input line 3 entry 1 entry 2", "urn:uuid:b"),
    ]


def test_the_size_limit_is_on_a_document_or_a_line_but_not_on_all_of_ndjson(found):
    small, line = replace(LIMITS, document_bytes=100), json.dumps(location("a")) + "\n"
    assert len(found(line * 50, small)) == 50
    large = location("a" * 100)
    for content in (json.dumps(large), as_xml(large), line + json.dumps(large)):
        with pytest.raises(UnreadableError, match="max_document_mb"):
            found(content, small)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"resourceType": "Patient"}\n{"id": Zebedee}', "line 2 is not valid JSON"),
        ('{"resourceType": "Patient",\n"id": "Zebedee', "line 2 is not valid JSON"),
        ('{"Zebedee": 1}', "no resourceType"),
        ('{"resourceType": "Patient", "Zebedee": 1, "Zebedee": 2}', "one key two values"),
        ('{"resourceType": "Zebedee é"}'.encode("cp1252"), "must be UTF-8"),
        ("[" * 100_000, "nested too deeply"),
        (f'<Patient xmlns="{FHIR}">\n<Zebedee></Patient>', "line 2 is not well-formed"),
        (f'<Patient xmlns="{FHIR}">\n\n&Zebedee;</Patient>', "line 3 is not well-formed"),
        ('<!-- -->\n<!DOCTYPE a [<!ENTITY b "Zebedee">]><a>&b;</a>', "line 2 has a DOCTYPE"),
        ("<A>" * 1000 + "</A>" * 1000, "not well-formed"),
        ('<Zebedee xmlns="urn:other"/>', "not in FHIR's namespace"),
    ],
    ids=lambda value: value[:24],
)
def test_a_broken_file_gets_its_line_and_cause_and_is_not_quoted(found, content, cause):
    with pytest.raises(UnreadableError, match=cause) as raised:
        found(content)
    assert "Zebedee" not in str(raised.value)


@pytest.mark.parametrize(
    ("declared", "real"),
    [("UTF-8", "utf-8-sig"), ("UTF-8", "utf-16"), ("UTF-16", "utf-8"), ("ISO-8859-2", "iso8859-2")],
)
def test_xml_is_read_in_the_encoding_that_it_really_has(found, declared, real):
    text = f'<?xml version="1.0" encoding="{declared}"?><Location><name value="Łódź"/></Location>'
    assert found(text.encode(real))[0][1]["name"] == "Łódź"


def test_the_format_is_known_by_its_content(tmp_path):
    commented = f'<?xml version="1.0"?>\n<!-- <a> -->\n{as_xml(report())}'
    texts = commented, json.dumps(report(), sort_keys=True), json.dumps([report()], indent=1)
    assert [entry.report.values for entry in entries(tmp_path, *texts)] == [{"numBeds": 125}] * 3
