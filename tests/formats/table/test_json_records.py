"""Tests of reading JSON records, in the layouts that Socrata, CKAN and ArcGIS document."""

import json
from dataclasses import replace

import pytest

from cdc_ld.formats.table.json_records import holds_records
from cdc_ld.formats.table.opening import open_sheets
from cdc_ld.model.entry import InputFile
from cdc_ld.model.errors import UnreadableError
from cdc_ld.settings import Settings
from tests.formats.tables import save, values

NAMES = ["id", "day", "beds"]
LISTS = [["007", "2024-03-04", None], ["8", "2024-03-05", 100]]
OBJECTS = [dict(zip(NAMES, row, strict=True)) for row in LISTS]
CKAN_FIELDS = [{"id": name, "type": "text"} for name in ["_id", *NAMES]]
SOCRATA_COLUMNS = [{"name": "id", "fieldName": ":id"}]
SOCRATA_COLUMNS += [{"name": name, "fieldName": f"{name}_1"} for name in NAMES]
LAYOUTS = {
    "Socrata": [
        {":id": "row-a", "id": "007", "day": "2024-03-04"},
        {"beds": "100", "day": "2024-03-05", "id": "8", ":@computed_region_a": "1"},
    ],
    "Socrata rows.json": {
        "meta": {"view": {"columns": SOCRATA_COLUMNS}},
        "data": [["row-a", *row] for row in LISTS],
    },
    "CKAN": {
        "success": True,
        "result": {
            "fields": CKAN_FIELDS,
            "records": [{"_id": 1, **record} for record in OBJECTS],
            "_links": {"next": "/api/3/action/datastore_search?offset=100"},
            "total": 2,
        },
    },
    "CKAN dump": {"fields": CKAN_FIELDS, "records": [[1, *row] for row in LISTS]},
    "ArcGIS": {
        "fields": [{"name": "day", "type": "esriFieldTypeDate"}],
        "features": [
            {"attributes": OBJECTS[0] | {"day": 1709510400000}, "geometry": {"x": -8e6, "y": 5e6}},
            {"attributes": OBJECTS[1] | {"day": 1709596800000, "beds": 100.0}},
        ],
        "exceededTransferLimit": False,
    },
    "GeoJSON": {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "geometry": None, "properties": o} for o in OBJECTS],
    },
    "one object a line": "\r\n\r\n".join(map(json.dumps, OBJECTS)),
    "pages one after another": "".join(json.dumps([record]) for record in OBJECTS),
    "lists under a header": [NAMES, *LISTS],
}


@pytest.fixture
def sheet_of(tmp_path):
    """Return a function that opens a JSON value, or its text, as a sheet."""

    def run(content, **limits):
        text = content if isinstance(content, str) else json.dumps(content, indent=1)
        file = InputFile("api.json", save(tmp_path, text))
        return open_sheets(file, replace(Settings().limits, **limits))[0][0]

    return run


def cells(sheet):
    return [row for _, row in sheet.rows()]


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_table(content, sheet_of):
    sheet = sheet_of(content)
    assert cells(sheet) == [NAMES, ["007", "2024-03-04", ""], ["8", "2024-03-05", "100"]]
    assert not sheet.notes


def test_a_line_with_a_list_of_its_own_is_still_a_record(sheet_of):
    sheet = sheet_of('{"a": 1}\n{"a": 2, "items": []}')
    assert cells(sheet) == [["a", "items"], ["1", ""], ["2", "[]"]]


def test_numbers_keep_their_digits(sheet_of):
    sheet = sheet_of('{"a": 12345678901234567890123, "b": 0.10000000000000000001, "c": 1.05e3}')
    assert cells(sheet)[1] == ["12345678901234567890123", "0.10000000000000000001", "1050"]


def test_nested_objects_become_columns_and_points_become_text(sheet_of):
    record = {
        "icu": {"beds": 10},
        "place": {"type": "Point", "coordinates": [-73.9, 40.7]},
        "location": {"latitude": "40.7", "longitude": "-73.9", "human_address": "{}"},
        "list": [5],
    }
    assert cells(sheet_of([record])) == [
        ["icu.beds", "place", "location", "list"],
        ["10", "POINT (-73.9 40.7)", "POINT (-73.9 40.7)", '["5"]'],
    ]


@pytest.mark.parametrize(
    ("content", "sign"),
    [
        (LAYOUTS["ArcGIS"] | {"exceededTransferLimit": True}, "the server has more"),
        (LAYOUTS["GeoJSON"] | {"properties": {"exceededTransferLimit": True}}, "server has more"),
        ({"result": {"records": OBJECTS, "total": 1200}}, "2 of the server's 1,200"),
        (OBJECTS * 500, "exactly 1,000"),
    ],
)
def test_one_page_of_many_is_warned_of(content, sign, sheet_of):
    [note] = sheet_of(content).notes
    assert note.code == "partial-download"
    assert sign in note.message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"error": {"code": 499, "message": "Token Required"}}, 'not data: "Token Required"'),
        ({"help": "", "success": False, "error": {"message": "Not found"}}, '"Not found"'),
        ({"code": "not_found", "error": True, "message": "No view"}, '"No view"'),
        ({"message": "No column", "errorCode": "query.soql", "data": {}}, '"No column"'),
        ([], "no records"),
        ('{"a": 1, "items": []}\n{"a": 2}', "a single record follows a list"),
        ({"result": {"records": [], "fields": CKAN_FIELDS}}, "no records"),
        ([OBJECTS[0], 5], "record 2: it is not an object"),
        ({"fields": CKAN_FIELDS, "records": LISTS}, "record 1: it has 3 values for 4 columns"),
        ('[{"beds": 1, "beds": 2}]', 'the key "beds" twice'),
        ([{"a.b": 1, "a": {"b": 2}}], 'the key "a.b" twice'),
        ('{"a": 1}\n{"a": 2', "not valid JSON: .* line 2"),
        pytest.param('{"a":' * 70 + "1" + "}" * 70, "nests more than 64", id="deep"),
        pytest.param('{"a":' + "[" * 100_000, "nests more than 64", id="very deep"),
        ([{"a": 1, "b": 2}, {"c": 3, "d": 4}], "record 2: there are more than 3 columns"),
        ([{"a": "x" * 21}], "record 1: a cell has more than 20"),
        ([{"a": 1}] * 20_000, "max_document_mb"),
    ],
)
def test_what_is_no_table_is_refused_with_its_cause(content, cause, sheet_of):
    with pytest.raises(UnreadableError, match=cause):
        sheet_of(content, columns=3, cell_length=20, document_bytes=200_000)


@pytest.mark.parametrize(
    "rest",
    [
        {"@context": "https://schema.org"},
        {"http://schema.org/cvdNumBeds": 1},
        {"resourceType": "MeasureReport"},
    ],
)
def test_json_ld_and_fhir_are_no_records_wherever_their_keys_are(rest, tmp_path):
    path = save(tmp_path, json.dumps({"description": "x" * 1_048_550, **rest}))
    assert not holds_records(InputFile("a.json", path))


def test_records_are_published_and_an_error_names_its_record(publish, site):
    good = {"facilityId": "101", "collectionDate": "2024-03-04T00:00:00.000", "numBeds": "100"}
    bad = good | {"facilityId": "102", "numBeds": -1, "resource": "beds"}
    summary = publish(json.dumps([good, bad]), "api.json", skip_invalid=True)
    assert values(site, "schema:cvdNumBeds") == [100]
    assert [error.message[:17] for error in summary.errors] == ["record 2: numBeds"]


@pytest.mark.parametrize(
    "content",
    [
        {"hospitals": [{"a": 1}], "count": 1},
        {"d": {"results": [{"a": 1}]}},
        {"status": "ok", "data": {"beds": [{"a": 1}]}},
    ],
)
def test_records_may_be_under_an_answers_only_key(content, sheet_of):
    assert cells(sheet_of(content)) == [["a"], ["1"]]


def test_a_record_with_a_list_of_wards_keeps_its_own_keys(sheet_of):
    assert cells(sheet_of({"beds": 9, "wards": [{"beds": 4}]}))[0] == ["beds", "wards"]
