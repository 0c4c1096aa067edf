"""A report that is dated in the future is never the latest, on any page or in any export."""

import json
from datetime import UTC, date, datetime, timedelta

import pytest
from lxml import etree

from cdc_ld.model import dates
from cdc_ld.model.latest import dated_at, is_future, newest_first
from tests.clock import any_date_accepted, clock_at
from tests.derived import measure_report
from tests.formats.have.samples import beds, document, emergency, hospital, tags
from tests.formats.oregon import extracts
from tests.sparql.support import get
from tests.sparql.test_examples import offered
from tests.support import record
from tests.web.reading import cards, page, texts

NOW = datetime(2024, 3, 5, 12, tzinfo=UTC)
BOARD = "//ul[@class='board']/li"


@pytest.fixture
def clock(monkeypatch):
    """Return a function that sets the time of this process to some hours after NOW."""
    times = [NOW]
    with clock_at(lambda: times[-1]):
        yield lambda hours: times.append(NOW + timedelta(hours=hours))


@pytest.fixture(autouse=True)
def as_in_earlier_releases():
    """They stored a report of any date, and a site may still have it."""
    with any_date_accepted():
        yield


def publish_status(site, hours, traffic):
    body = emergency(traffic) + beds(Burn=(2, 8)) + tags(ServiceCoverageStatus=tags(Burn="true"))
    file = site.path.parent / "status.xml"
    file.write_text(document(hospital(body, time=(NOW + timedelta(hours=hours)).isoformat())))
    return site.publish(file)


def exported(client, tag):
    tree = etree.fromstring(client.get("/have.xml").data)
    return tree.xpath(f"//*[local-name()='{tag}']/text()")


def shown_traffic(client):
    """Return the emergency status on the board, on the hospital's page and in the export."""
    on_board = texts(page(client, "/status"), "//div[@class='emergency']/dd")
    own = texts(page(client, "/hospitals/12345"), "//div[dt='Emergency department']/dd")
    return on_board + own + exported(client, "EMSTrafficStatus")


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (datetime.fromisoformat("2024-03-05T07:05:00-05:00"), False),  # 12:05 UTC
        (datetime.fromisoformat("2024-03-05T07:05:01-05:00"), True),
        (datetime(2024, 3, 6, 2, 5), False),  # 12:05 UTC, at UTC+14
        (datetime(2024, 3, 6, 2, 6), True),
        (date(2024, 3, 6), False),
        (date(2024, 3, 7), True),
        (datetime.fromisoformat("9999-12-31T23:00:00-12:00"), True),
        (datetime.min, False),
    ],
)
def test_a_time_is_in_the_future_only_beyond_clock_skew_and_in_every_zone(time, expected):
    assert is_future(time, NOW) is expected


def test_a_report_about_today_is_current_though_today_has_not_ended():
    end = datetime(2024, 3, 6, tzinfo=UTC)
    assert not is_future(dated_at(date(2024, 3, 5), end), NOW)
    assert is_future(dated_at(date(2024, 3, 6), end + timedelta(days=1)), NOW)


def test_future_items_come_last(clock):
    hours = newest_first([-2, 3, 0, 9, -1], lambda n: (NOW + timedelta(hours=n), ""))
    assert hours == [0, -1, -2, 9, 3]


def test_a_status_from_a_fast_clock_never_displaces_the_reports_that_follow_it(clock, client, site):
    summary = publish_status(site, 5, "Closed")
    assert [p.severity for p in summary.problems if p.code == "future-date"] == ["warning"]
    clock(1)
    publish_status(site, 1, "Advisory")
    assert shown_traffic(client) == ["Advisory"] * 3
    clock(6)
    assert shown_traffic(client) == ["Advisory"] * 3


def test_cached_pages_change_when_a_reports_time_comes(clock, client, site):
    publish_status(site, -24 * 30, "Advisory")
    publish_status(site, 5, "Closed")
    assert shown_traffic(client) == ["Advisory"] * 3
    clock(6)
    assert shown_traffic(client) == ["Closed"] * 3
    for path in ("/status", "/hospitals/12345"):  # it was published at hour 0
        assert "Old: 6 hours ago" in texts(page(client, path), "//main")[0]


def test_a_hospital_with_only_a_future_status_has_no_status(clock, client, site):
    publish_status(site, 5, "Closed")
    [row] = texts(page(client, "/status"), BOARD)
    assert "Dated in the future" in row and "Closed" not in row
    assert texts(page(client, "/status?emergency=Closed"), BOARD) == []
    assert "Closed" not in texts(page(client, "/hospitals/12345"), "//main")[0]
    assert client.get("/have.xml").status_code == 404


def test_a_census_with_a_mistyped_year_is_not_the_latest(client, site):
    extracts.publish(site, extracts.beds(90, occupied=61), at="2020-11-01T08:00:00")
    extracts.publish(site, extracts.beds(90, occupied=73), at="2120-11-01T08:00:00")
    [row] = texts(page(client, "/status"), BOARD)
    assert row.endswith(f" {90 - 61}")
    assert exported(client, "AvailableCount") == [str(90 - 61)]


def test_a_daily_record_is_in_no_figure_until_its_day_begins(clock, client, site, table):
    site.publish(
        table(
            record("1", "2024-03-04", 100, numBedsOcc=80),
            record("2", "2024-03-04", 50, numBedsOcc=10),
            record("1", "2024-03-08", 70, numBedsOcc=7),
            record("3", "2042-03-04", 60, numBedsOcc=6),
        )
    )

    def shown():
        figures = [cards(page(client, p))["Inpatient beds in use"] for p in ("/", "/hospitals/1")]
        listed = texts(page(client, "/hospitals"), "//tbody/tr/td[1]")
        return (
            [each.partition(" |")[0] for each in figures],
            listed,
            exported(client, "BaselineCount"),
        )

    listed = ["80% 80 of 100", "20% 10 of 50", "No figure"]
    assert shown() == ([f"{80 + 10} of {100 + 50}", "80 of 100"], listed, ["100", "50"])
    assert "2 daily records are dated in the future" in texts(page(client, "/"), "//main")[0]
    assert "2042" not in client.get("/").text + client.get("/hospitals/1.jsonld").text
    assert "This is the latest." in client.get("/hospitals/1/records/2024-03-04").text
    assert "This is the latest." not in client.get("/hospitals/3/records/2042-03-04").text
    assert page(client, "/hospitals/3").xpath("//p[@id='future-daily']/a")
    clock(24 * 3)
    assert shown() == (["7 of 70"] * 2, ["10% 7 of 70", *listed[1:]], ["70", "50"])


def test_an_aggregate_takes_no_value_from_a_future_record(client, site, table):
    site.publish(table(record("1", "2020-03-04", 100), record("1", "2120-03-04", 70)))
    total = client.get("/fhir/MeasureReport/$aggregate?period=ge2020").json
    counts = [each.get("count") for group in total["group"] for each in group["population"]]
    assert (set(counts), total["period"]["end"][:10]) == ({100, None}, "2020-03-05")
    assert client.get("/fhir/MeasureReport/$aggregate?period=ge2100").status_code == 404


def test_a_measure_report_about_today_is_the_latest_but_not_one_about_tomorrow(clock, client, site):
    for day in ("2024-03-04", "2024-03-05", "2024-03-06"):
        period = {"start": f"{day}T00:00:00Z", "end": f"{day}T23:59:59Z"}
        file = site.path.parent / "measure.json"
        file.write_text(json.dumps(measure_report() | {"period": period}))
        site.publish(file, hospital="1")
    [link] = page(client, "/hospitals/1").xpath("//h2/a[contains(@href, '/measures/')]/@href")
    assert link.endswith("/2024-03-05-computable")


def test_a_site_with_only_future_records_has_pages(client, site, table):
    site.publish(table(record("1", "2120-03-04")))
    for path in ("/", "/hospitals", "/hospitals/1", "/hospitals/1/records", "/catalog", "/sparql"):
        assert not cards(page(client, path))


@pytest.mark.slow
def test_the_example_queries_pass_over_future_reports(client, site, table):
    site.publish(table(record("1", "2020-03-04", 100), record("1", "2120-03-04", 70)))
    weeks = [
        {"hospital_pk": "990001", "collection_week": day, "inpatient_beds_7_day_avg": 80}
        for day in ("2020-05-15", "2120-05-17")
    ]
    site.publish(table(*weeks), mapping="hhs-weekly")
    now = (dates.utc_now() - NOW) // timedelta(hours=1)
    publish_status(site, now - 1, "Normal")
    publish_status(site, now + 5, "Closed")
    examples = offered(client)
    [burn] = [title for title in examples if "burn" in title]
    for title, expected in {
        "Each hospital's latest record": "2020-03-04",
        "Each hospital's latest weekly summary": "2020-05-15",
        burn: "Alder General",
    }.items():
        [row] = get(client, examples[title]).json["results"]["bindings"]
        assert expected in [cell["value"] for cell in row.values()]
