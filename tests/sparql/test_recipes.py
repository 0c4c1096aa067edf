"""The manual's queries for analysis, on both engines, against pandas."""

import math
import re
import statistics
from datetime import date, timedelta

import pandas
import pytest

from cdc_ld import Site
from tests.support import ROOT, record, write_csv

PLACES = {"1": (40.7392, -73.9757), "2": (42.6527, -73.7770)}
ROWS = [
    record(
        id,
        date(2020, 4, 25) + timedelta(days=n),
        100,
        numBedsOcc=(n * n + 7 * int(id)) % 90 if n != 9 else "",
        numICUBeds=10,
        numICUBedsOcc=n % 4 if n % 3 else "",
    )
    for id in PLACES
    for n in range(14)
    if (id, n) not in {("1", 3), ("2", 5), ("2", 6)}
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    names = ("facilityId", "facilityLatitude", "facilityLongitude")
    directory = [
        dict(zip(names, (id, *at), strict=True), facilityName=id, facilityState="NY")
        for id, at in PLACES.items()
    ]
    site = Site(folder / "site")
    site.publish(write_csv(folder / "days.csv", ROWS))
    site.publish(write_csv(folder / "hospitals.csv", directory))
    return site


@pytest.fixture(params=["duckdb", "oxigraph"])
def run(request, site, monkeypatch):
    monkeypatch.setenv("CDC_LD_COLUMNAR", str(request.param == "duckdb"))
    manual = (ROOT / "docs/sparql.md").read_text(encoding="utf-8")

    def answer(title):
        text = re.search(rf"^### {title}\n.*?```sparql\n(.*?)```", manual, re.S | re.M)[1]
        result = site.query(text)
        assert (result.engine, result.warnings) == (request.param, ())
        return result.to_pandas()

    return answer


@pytest.fixture(scope="module")
def occupied():
    """A column for each hospital, and a row for each day of the calendar."""
    frame = pandas.DataFrame(ROWS).astype({"collectionDate": "datetime64[us]"})
    frame["n"] = pandas.to_numeric(frame["numBedsOcc"])
    return frame.pivot(index="collectionDate", columns="facilityId", values="n").asfreq("D")


def by_key(frame, column):
    return frame.set_index(["day", "id"])[column].to_dict()


def test_the_rolling_mean_is_over_the_days_that_have_a_count(run, occupied):
    frame, window = run("A rolling mean"), occupied.rolling(7, min_periods=1)
    days = {(pandas.Timestamp(row["collectionDate"]), row["facilityId"]) for row in ROWS}
    for column, expected in (("mean", window.mean()), ("days", window.count())):
        assert by_key(frame, column) == pytest.approx({k: expected.stack()[k] for k in days})


def test_the_change_needs_both_days(run, occupied):
    expected = occupied.diff().stack().dropna().to_dict()
    assert by_key(run("The change from the day before"), "change") == expected


def test_each_gap_has_its_first_and_last_day(run):
    assert [(id, f"{a:%m-%d}", f"{b:%m-%d}") for id, a, b in run("Gaps in reporting").values] == [
        ("1", "04-28", "04-28"),
        ("2", "04-30", "05-01"),
    ]


def test_the_distance_is_that_on_a_sphere(run):
    def on_sphere(latitude, longitude):
        a, b = math.radians(latitude), math.radians(longitude)
        return math.cos(a) * math.cos(b), math.cos(a) * math.sin(b), math.sin(a)

    chords = [math.dist(on_sphere(*at), on_sphere(40.758, -73.9855)) for at in PLACES.values()]
    assert list(run("Distance")["km"]) == pytest.approx(
        [2 * 6371 * math.asin(c / 2) for c in chords]
    )


def test_a_sum_skips_missing_values_and_says_how_many_it_has(run):
    frame = pandas.DataFrame(ROWS)
    groups = pandas.to_numeric(frame["numICUBedsOcc"]).groupby(frame["collectionDate"])
    found = run("Sums over values that may be missing")
    assert list(found["total"]) == list(groups.sum())
    assert list(found["withCount"]) == list(groups.count())
    assert list(found["records"]) == list(groups.size())


def test_the_median_and_the_standard_deviation_are_pythons(run, occupied):
    found = run("Median and standard deviation")
    for column, function in (("median", statistics.median), ("stdev", statistics.stdev)):
        assert list(found[column]) == pytest.approx(
            [function(occupied[i].dropna()) for i in PLACES]
        )
