"""Both engines give the same terms. AGREEMENT_SEEDS widens the search."""

import io
import os
import random
from collections import Counter
from datetime import date, timedelta

import pyoxigraph as ox
import pytest
from click.testing import CliRunner

from cdc_ld import Site
from cdc_ld.cli import main
from cdc_ld.columnar.algebra import Unsupported
from cdc_ld.columnar.engine import python_rows, write_rows
from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.store import table_update
from cdc_ld.store.folder import DataFolder
from tests.columnar.generator import Generator
from tests.support import record, write_csv

QUERIES_PER_SEED = 500
HOSPITALS = ["1", "2", "10", "1-a", "ccn-990001", "St. Ann's"]


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    """Gaps, blanks, zeros, corrections and withdrawals, in tables of several parts."""
    folder, rng = tmp_path_factory.mktemp("agreement"), random.Random(1)
    site = Site(folder / "site")

    def sometimes(value):
        return value if rng.random() < 0.75 else ""

    def day(hospital, when):
        beds = rng.choice([0, 7, 10, 40, 100, 333])
        icu = rng.randint(0, beds)
        counts = {"numBedsOcc": rng.randint(0, beds), "numICUBeds": icu, "numNICUBeds": 2}
        counts |= {"numICUBedsOcc": rng.randint(0, icu)}
        counts["facilityCounty"] = rng.choice(["Kings", "kings", 'O"Brien \\ é', "Zoë"])
        return record(hospital, when, beds, **{name: sometimes(v) for name, v in counts.items()})

    def week(hospital, when):
        means = {n: sometimes(rng.randint(0, 900) / 10) for n in ("meanNumBeds", "meanNumBedsOcc")}
        return {"facilityId": hospital, "weekStart": when, **means}

    def run(*words):
        assert CliRunner().invoke(main, [*words, "--data", str(site.path)]).exit_code == 0

    days = [date(2020, 5, 29) + timedelta(days=n) for n in (0, 1, 3, 4, 217)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table_update, "PART_ROWS", 8)
        for share in (0.6, 0.3, 0.2):
            picked = [(h, d) for h in HOSPITALS for d in days if rng.random() < share]
            daily = write_csv(folder / "d.csv", [day(*each) for each in picked])
            site.publish(daily, write_csv(folder / "w.csv", [week(*each) for each in picked[::2]]))
        for (iri,) in list(site.query("SELECT ?r { ?r cap:submission ?s } ORDER BY ?r"))[::9]:
            run("withdraw", str(iri))
        run("hospital", "edit", "1", "--name", "Elm", "--state", "NY")
        run("hospital", "edit", "10", "--city", "Ash", "--latitude", "40.7", "--longitude", "-1")
        run(
            "hospital",
            "edit",
            "2",
            "--name",
            "Élm",
            "--state",
            "RI",
            "--latitude",
            "-0.25",
            "--longitude",
            "3",
        )
        run("hospital", "add", "3", "--name", "No reports", "--state", "NY")
        run("check")
    return DataFolder(site.path).current()


def answers(snapshot, query):
    """Return the rows from the tables, and the rows from Oxigraph."""

    def terms(solutions):
        return [solutions.variables, *(tuple(map(str, row)) for row in solutions)]

    stream = io.BytesIO()
    write_rows(snapshot, query, 500, stream)
    ours = terms(ox.parse_query_results(stream.getvalue(), ox.QueryResultsFormat.TSV))
    return ours, terms(snapshot.store.query(query, prefixes=PREFIXES))


FURTHER_SEEDS = range(1, int(os.environ.get("AGREEMENT_SEEDS", "4")))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in FURTHER_SEEDS)]
)
def test_generated_queries_give_the_same_terms(snapshot, seed):
    generator, with_rows, left = Generator(random.Random(seed)), 0, Counter()
    for _ in range(QUERIES_PER_SEED):
        query = generator.query()
        try:
            ours, theirs = answers(snapshot, query)
        except Unsupported as reason:
            left[str(reason)[:60]] += 1
            continue
        if "ORDER BY" not in query.rpartition("}")[2]:
            ours[1:], theirs[1:] = sorted(ours[1:]), sorted(theirs[1:])
        assert ours == theirs, query
        if len(ours) == 2:  # pages get Python values through a separate code path
            assert python_rows(snapshot, query, 500) == snapshot.python_rows(query), query
        with_rows += len(ours) > 1
    assert left.total() < QUERIES_PER_SEED * 0.35, left.most_common()
    assert with_rows > QUERIES_PER_SEED * 0.45


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?b { ?r schema:cvdNumBeds ?b FILTER(false) }",
        "SELECT ?b { ?r schema:cvdNumBeds ?b FILTER(0) }",
        "SELECT ?b { ?r schema:cvdNumBeds ?b { FILTER(BOUND(?b)) } }",
        "SELECT * { ?r schema:cvdNumBeds ?b OPTIONAL {{ ?r cap:numNICUBeds ?o FILTER(?b > 9) }} }",
        'SELECT ?r { ?r schema:cvdCollectionDate ?d FILTER(?d = "2020-06-01+05:00"^^xsd:date) }',
        "SELECT ?r { ?r schema:cvdNumBeds 10.0 }",
        "SELECT ?x { ?r schema:cvdNumBeds ?b BIND(?b -1 -2 * 3 AS ?x) }",
        'SELECT ?x { ?r schema:cvdNumBeds ?b BIND("a\tb" AS ?x) }',
        "SELECT (SUM(?m) AS ?s) (AVG(?m) AS ?a) { ?w cap:meanNumBeds ?m FILTER(?m < 0) }",
        "SELECT (SUM(?b) AS ?s) { ?r schema:cvdNumBeds ?b } GROUP BY ?r HAVING(?s > 1)",
        "SELECT ?x { ?r schema:cvdNumBeds ?b BIND(?b * 900000000000000000 AS ?x) }",
        "SELECT ?x { ?r schema:cvdNumBeds ?b BIND(ROUND(-2.51 * ?b) AS ?x) }",
        "SELECT ?r { ?h a schema:Hospital ; cap:report ?r }",
        "SELECT * { ?h a schema:Hospital OPTIONAL { ?h schema:healthcareReportingData [] } }",
        "SELECT * { ?h a schema:Hospital ; schema:geo [ schema:latitude ?y ] }",
        "SELECT ?b { ?r schema:cvdNumBeds ?b } VALUES ?b { 10 }",
        "SELECT ?b { ?r schema:cvdNumBeds ?b VALUES ?b { 10 UNDEF } }",
        "SELECT ?b FROM <urn:none> { ?r schema:cvdNumBeds ?b }",
        "SELECT ?b { ?r schema:cvdNumBeds? ?b }",
    ],
)
def test_a_known_trap_is_either_left_to_oxigraph_or_answered_alike(snapshot, query):
    try:
        ours, theirs = answers(snapshot, query)
    except Unsupported:
        return
    assert (ours[0], sorted(ours[1:])) == (theirs[0], sorted(theirs[1:]))
