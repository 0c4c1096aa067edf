"""Answers are kept until the data changes, and no longer."""

import io

import pytest

from cdc_ld.sparql.cache import ResultCache
from cdc_ld.sparql.pool import Answer
from tests.sparql.support import BEDS, cells, client_of, get
from tests.support import record

TOTAL = "SELECT (SUM(?b) AS ?beds) { ?r schema:cvdNumBeds ?b }"
# Its label is random, so two equal answers came from one run.
FRESH_NODE = "SELECT (BNODE() AS ?b) {}"


def test_an_import_changes_the_answer_and_its_etag(site, table):
    site.publish(table(record(numBeds=125)))
    with client_of(site) as client:
        first = get(client, TOTAL)
        known = {"If-None-Match": first.headers["ETag"]}
        assert cells(first.json) == [("125",)]
        assert get(client, TOTAL, known).status_code == 304
        site.publish(table(record(numBeds=130)))
        second = get(client, TOTAL, known)
    assert cells(second.json) == [("130",)]
    assert second.headers["ETag"] != first.headers["ETag"]
    assert second.cache_control.no_cache


def test_each_format_and_dataset_has_its_own_answer(endpoint):
    responses = [
        get(endpoint, BEDS),
        get(endpoint, BEDS, {"Accept": "text/csv"}),
        get(endpoint, BEDS, **{"default-graph-uri": "urn:empty"}),
    ]
    assert len({r.headers["ETag"] for r in responses}) == len({r.text for r in responses}) == 3


def test_a_repeated_query_is_not_run_again(endpoint):
    assert cells(get(endpoint, FRESH_NODE).json) == cells(get(endpoint, FRESH_NODE).json)


@pytest.mark.parametrize("call", ["NOW()", "rand ()", "UUID()", "STRUUID #\n()"])
def test_an_answer_that_changes_by_itself_is_never_kept(endpoint, call):
    first, second = (get(endpoint, f"SELECT ({call} AS ?x) {{}}") for _ in range(2))
    assert cells(first.json) != cells(second.json)
    assert first.cache_control.no_store
    assert "ETag" not in first.headers


def test_the_cache_is_bounded_and_drops_what_was_used_longest_ago():
    cache = ResultCache(100_000)

    def keep(key, size):
        return cache.put(key, Answer("csv", io.BytesIO(b"x" * size), size)).body.read()

    keep("favourite", 5000)
    for number in range(100):
        keep(str(number), 5000)
        assert cache.get("favourite").body.read() == b"x" * 5000
    assert 10 <= sum(cache.get(str(number)) is not None for number in range(100)) < 20
    assert cache.get("0") is None
    assert keep("large", 50_000) == b"x" * 50_000
    assert cache.get("large") is None
