"""Of a hospital's reports for one day, the latest time of day stands."""

import random
from datetime import datetime

import pytest

from cdc_ld import Site
from tests.formats.oregon.extracts import beds, extract
from tests.publish.stored import DAY, codes, counts, figures, flags
from tests.support import record


def at(time, occupied, id="12345"):
    return record(id, f"{DAY} {time}".strip(), 100, numBedsOcc=occupied)


MORNING, EVENING = at("08:00", 70), at("20:00", 95)
STANDS = {"numBeds": 100, "numBedsOcc": 95, "time": "20:00"}


def test_an_earlier_report_that_arrives_later_changes_nothing(site, table):
    site.publish(table(EVENING))
    summary = site.publish(table(MORNING))
    assert (counts(summary), summary.submission) == ((0, 0, 1, 0), None)
    assert [(p.code, p.severity, p.message) for p in summary.problems] == [
        (
            "superseded-report",
            "warning",
            f"this report of hospital 12345 on {DAY} (08:00) is earlier than the published record "
            "(20:00), so it is left out.",
        )
    ]
    assert figures(site) == STANDS


@pytest.mark.slow
@pytest.mark.parametrize(
    "submissions",
    [
        [[[MORNING]], [[EVENING]]],
        [[[MORNING], [EVENING]]],
        [[[EVENING], [MORNING]]],
        [[[MORNING, EVENING]]],
        [[[EVENING, MORNING, EVENING]]],
    ],
)
def test_the_latest_stands_however_the_reports_arrive(site, table, submissions):
    for files in submissions:
        summary = site.publish([table(*rows) for rows in files])
    assert codes(summary) == ["superseded-report"] and sum(counts(summary)) == 1
    assert figures(site) == STANDS


def test_an_hourly_file_gives_one_record_a_day_and_one_warning(site, table):
    hours = [at(f"{hour:02}:00", hour, id) for hour in range(24) for id in "12"]
    random.Random(1).shuffle(hours)
    summary = site.publish(table(*hours))
    assert counts(summary) == (2, 0, 0, 0)
    assert [p.message.rpartition(". ")[2] for p in summary.problems] == [
        "The same in 45 more rows."
    ]
    assert figures(site, "2") == {"numBeds": 100, "numBedsOcc": 23, "time": "23:00"}


def test_rows_for_the_same_time_conflict_if_their_figures_differ(site, table):
    file = table(
        *(at("08:00", 1, "1"), at("08:00", 2, "1"), at("20:00", 3, "1")),
        *(at("12:00Z", 1, "2"), at("07:00-05:00", 2, "2")),
        *(at("12:00Z", 1, "3"), at("07:00-05:00", 1, "3")),
    )
    summary = site.validate(file)
    assert counts(summary) == (2, 0, 0, 4)
    assert [(p.row, p.code) for p in summary.problems] == [
        (row, "conflicting-reports") for row in (2, 3, 5, 6)
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stored", "sent", "replaces", "is_told"),
    [
        ("20:00", "", True, True),
        ("20:00", "20:00", True, False),
        ("", "08:00", True, False),
        ("12:00Z", "08:00-05:00", True, True),
        ("08:00-05:00", "12:00Z", False, True),
        ("12:00Z", "07:00-05:00", True, False),
        ("12:00-05:00", "11:00", False, True),
    ],
)
def test_a_report_replaces_the_stored_one_unless_it_is_earlier(
    site, table, stored, sent, replaces, is_told
):
    site.publish(table(at(stored, 1)))
    assert codes(site.publish(table(at(sent, 2)))) == ["superseded-report"] * is_told
    assert figures(site)["numBedsOcc"] == (2 if replaces else 1)


@pytest.mark.slow
def test_an_invalid_later_row_supersedes_nothing(site, table):
    summary = site.publish(table(MORNING, at("20:00", -1)), skip_invalid=True)
    assert (counts(summary), codes(summary)) == ((1, 0, 0, 1), ["out-of-range"])
    assert figures(site)["numBedsOcc"] == 70


@pytest.mark.slow
def test_a_superseded_row_gives_no_flag(site, table):
    summary = site.publish(table(at("08:00", 104), EVENING), rules="as-reported")
    assert codes(summary) == ["superseded-report"] and flags(site) == set()


@pytest.mark.slow
def test_a_sent_record_replaces_a_derived_one_of_a_later_time(site, table):
    site.publish(table(*extract(beds(10, occupied=7))))
    query = "SELECT ?id ?day { ?r schema:cvdFacilityId ?id ; cap:observedAt ?t ; "
    [(id, day)] = site.query(query + "schema:cvdCollectionDate ?day FILTER(HOURS(?t) > 1) }")
    summary = site.publish(table(record(id, f"{day} 00:30")))
    assert summary.replaced == 1 and "superseded-report" not in codes(summary)


@pytest.mark.slow
@pytest.mark.parametrize("merge", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_result_does_not_depend_on_the_order_of_arrival(tmp_path, table, seed, merge):
    chance, site = random.Random(seed), Site(tmp_path / "site")
    sent = [
        (id, hour, chance.randrange(120))
        for id in "123456"
        for hour in chance.sample(range(1, 24), chance.randint(1, 6))
    ]
    chance.shuffle(sent)
    for part in (sent[0::3], sent[1::3], sent[2::3]):
        rows = [at(f"{hour:02}:00", occupied, id) for id, hour, occupied in part]
        site.publish(table(*rows[::2]), table(*rows[1::2]), rules="as-reported", merge=merge)
    for id in "123456":
        _, hour, occupied = max(each for each in sent if each[0] == id)
        assert figures(site, id) == {
            "numBeds": 100,
            "numBedsOcc": occupied,
            "time": f"{hour:02}:00",
        }
        assert bool(flags(site, id)) == (occupied > 100)


@pytest.mark.parametrize("dated", [{}, {"collectionDate": DAY}])
def test_a_time_that_is_given_with_the_date_counts(site, table, dated):
    row = {"facilityId": "12345", "numBeds": 100, **dated}
    site.publish(table(row | {"numBedsOcc": 95}), date=datetime(2020, 5, 29, 20))
    summary = site.validate(table(row | {"numBedsOcc": 70}), date=f"{DAY} 8:00 AM")
    assert (codes(summary), summary.unchanged) == (["superseded-report"], 1)
    assert figures(site) == STANDS


def test_one_time_with_and_without_its_zone_supersedes_nothing(site, table):
    summary = site.validate(table(at("20:00", 95), at("20:00-05:00", 95)))
    assert (counts(summary), codes(summary)) == ((1, 0, 0, 0), [])
