"""Saved Bundles: their pages, their failed requests, and which copy of a resource counts."""

import json

import pytest

from tests.measure.cases import DAY, ICU, PLACES, lab, patient, stay


@pytest.fixture
def saved(run, tmp_path):
    """Return a function that runs the measure on a ward's patient, and a file for each Bundle."""

    def measure(*documents):
        for number, document in enumerate([*documents, [*PLACES, stay("z")]]):
            (folder := tmp_path / "saved").mkdir(exist_ok=True)
            (folder / f"{number}.json").write_text(json.dumps(document))
        return run(folder)

    return measure


def bundle(form, *entries, **more):
    entries = [{"resource": each} if "resourceType" in each else each for each in entries]
    return {"resourceType": "Bundle", "type": form, "entry": entries, **more}


def page(names, own=None, following=None, **more):
    """Return a page with a test for each letter of `names`."""
    links = [
        {"relation": relation, "url": f"https://ehr.example/Observation?page={url}"}
        for relation, url in (("self", own), ("next", following))
        if url
    ]
    return bundle("searchset", *(lab(name, DAY) for name in names), link=links, **more)


@pytest.mark.parametrize(
    "bundles",
    [
        [page("a", following=2, total=2), page("b", total=1)],
        [page("a", following=2), page("b")],
        [page("a", following=2, total=2), page("b", following=2, total=2)],
        [page("a", following=2, total=2), page("b", following=2, total=2), page("b", total=2)],
        [page("ab", 1, 2), page("ab", 2, 3), page("ab", 4)],
        [page("ab", 1, 2, total=6), page("ab", 2), page("abab", 9, total=4)],
        [bundle("batch-response", {"response": {"status": "500 Internal Server Error"}})],
        [bundle("batch-response", page("a", following=2, total=50))],
        [page("ab", following=2) | {"type": "history"}],
    ],
)
def test_a_search_with_a_missing_page_stops_the_run(saved, bundles):
    result = saved(*bundles)
    assert (result.exit_code, "Results are missing" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("bundles", "is_in_doubt"),
    [
        ([page("a", following=2, total=2), page("a", total=2), page("b", total=1)], False),
        ([page("a", following=2), page("a"), page("b")], False),
        ([page("b", 3), page("a", 1, 2), page("c", 2, 3)], False),
        ([page("ab", 1, 2, total=3), page("c", 1, total=3)], False),  # 2 + 1 = 3
        ([page("ab", following=2, total=2)], False),
        ([bundle("batch-response", {"response": {"status": "200"}, "resource": page("a")})], False),
        ([page("ab", following=2), page("c")], True),
    ],
)
def test_a_search_with_all_its_pages_is_counted(saved, bundles, is_in_doubt):
    result = saved(*bundles)
    assert (result.exit_code, "Saved searches" in result.stderr) == (0, is_in_doubt)


def copy(end=None, **meta):
    return stay("a", end=end, place="icu", id="e", meta=meta)


def deletion(**response):
    return {"request": {"method": "DELETE", "url": "Encounter/e"}, "response": response}


LEFT = "2020-09-19"


@pytest.mark.parametrize(
    ("bundles", "expected"),
    [
        ([copy(LEFT, versionId="10"), copy(versionId="9")], 0),
        ([bundle("history", copy(LEFT), copy())], 0),
        ([bundle("history", deletion(), copy(versionId="1"))], 0),
        ([bundle("history", copy(versionId="3"), deletion(), copy(versionId="1"))], 1),
        ([bundle("transaction", deletion()), copy()], 0),
        ([bundle("history", deletion(etag='W/"2"')), copy(versionId="3")], 1),
        ([bundle("transaction", deletion(), timestamp=LEFT), copy(lastUpdated=DAY)], 1),
    ],
)
def test_the_newest_version_counts_even_if_it_is_a_deletion(saved, bundles, expected):
    result = saved(*bundles)
    assert (result.counts[ICU], "copies that differ" in result.stderr) == (expected, False)


def test_copies_that_nothing_orders_are_reported(saved):
    assert "read last is counted: 1." in saved(copy(LEFT), copy()).stderr


@pytest.mark.parametrize(("numbers", "expected"), [("12", 2), ("11", 1)])
def test_bundles_with_the_same_ids_are_two_patients_unless_an_identifier_joins_them(
    saved, numbers, expected
):
    def chart(name, number):
        own = {"identifier": [{"system": "urn:number", "value": number}]}
        resources = patient("1", **own), stay("1", place="icu", covid=True, id="1", **own)
        entries = (
            {"fullUrl": f"urn:uuid:{name}{n}", "resource": r} for n, r in enumerate(resources)
        )
        return bundle("collection", *entries)

    found = saved(*map(chart, "ab", numbers)).counts
    assert (found["numC19Pats"], found[ICU]) == (expected, expected)


def test_a_report_of_us_safr_is_refused_by_name_unless_it_is_among_patients(saved, run, tmp_path):
    report = {"resourceType": "MeasureReport", "measure": "http://hl7.org/fhir/us/safr/Measure/x"}
    (path := tmp_path / "report.json").write_text(json.dumps(report))
    assert "a report of US SAFR" in run(path).stderr
    assert saved(report).exit_code == 0
