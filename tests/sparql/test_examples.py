"""The query page's worked examples, on real data."""

import csv
import html
import re
from collections import Counter
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

import pytest
from rdflib.plugins.sparql.algebra import translateQuery
from rdflib.plugins.sparql.parser import parseQuery

from cdc_ld import Site
from cdc_ld.files import PACKAGE
from tests.sparql.support import cells, client_of, get
from tests.support import write_csv


def offered(client):
    page = client.get("/sparql", headers={"Accept": "text/html"}).text
    links = re.findall(r'<li><a href="(.*?)".*?>(.*?)</a>', page.partition('class="examples"')[2])
    return {
        html.unescape(title): parse_qs(urlsplit(html.unescape(href)).query)["query"][0]
        for href, title in links
    }


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@contextmanager
def client_for(rows, folder):
    site = Site(folder / "site")
    site.publish(write_csv(folder / "rows.csv", rows), skip_invalid=True)
    with client_of(site) as client:
        yield client


@pytest.fixture(scope="module")
def daily(shared, tmp_path_factory):
    rows = read(shared / "data/new-york/nyc-daily-2020-2021.csv")[:1500]
    with client_for(rows, tmp_path_factory.mktemp("daily")) as client:
        yield client


@pytest.fixture(scope="module")
def weekly(shared, tmp_path_factory):
    rows = read(shared / "data/hhs/rhode-island-2020-2022.csv")
    with client_for(rows, tmp_path_factory.mktemp("weekly")) as client:
        yield client


@pytest.fixture(scope="module")
def one_week(shared, tmp_path_factory):
    rows = read(shared / "data/hhs/national-2022-09-23.csv")[:200]
    with client_for(rows, tmp_path_factory.mktemp("one-week")) as client:
        yield client


@pytest.mark.parametrize("kind", ["daily", "weekly", "one_week"])
def test_a_dozen_examples_fit_the_data_and_each_has_an_answer(request, kind):
    client = request.getfixturevalue(kind)
    examples = offered(client)
    assert len(examples) >= 12
    for title, query in examples.items():
        response = get(client, query, {"Accept": "text/csv, application/n-triples"})
        assert response.status_code == 200, title
        assert len(response.text.splitlines()) > 1, title
        translateQuery(parseQuery(query))  # standard SPARQL, so it can be pasted anywhere


def test_every_example_is_offered_on_some_data(daily, weekly, one_week):
    titles = offered(daily) | offered(weekly) | offered(one_week)
    # Those about status reports and flags are run in tests/web/views/test_{status,flags}.py.
    assert len(titles) + 2 == len(list(PACKAGE.glob("sparql/examples/*.rq")))


def test_the_count_of_weeks_agrees_with_the_file(weekly, shared):
    rows = read(shared / "data/hhs/rhode-island-2020-2022.csv")
    query = offered(weekly)["How many weeks are published for each hospital"]
    answer = cells(get(weekly, query).json)
    weeks = Counter(row["hospital_pk"] for row in rows)
    assert {iri.rpartition("-")[2]: int(count) for iri, count, *_ in answer} == weeks


def test_an_empty_site_has_a_query_page_with_no_examples(client):
    page = client.get("/sparql", headers={"Accept": "text/html"})
    assert "They appear once there is data." in page.text
