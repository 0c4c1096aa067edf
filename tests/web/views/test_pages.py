import csv
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from tests.support import record
from tests.web.reading import FORMULA, SCRIPT, cards, client_for, page, texts

MARYS, WEEKLY, SILENT = "St. Mary's Hôpital", "Weekly Memorial", "Silent General"


def _rows(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def _expected_card(rows, used, capacity=None):
    columns = [name for name in (used, capacity) if name]
    given = [r for r in rows if all(r[c] not in ("", "NA") and float(r[c]) >= 0 for c in columns)]
    sums = [sum(Decimal(row[column]) for row in given) for column in columns]
    if not capacity:
        return f"{sums[0]:,.0f} | In {len(given):,} hospitals"
    return (
        f"{sums[0]:,.0f} of {sums[1]:,.0f} | {sums[0] / sums[1]:.0%}, in {len(given):,} hospitals"
    )


def test_new_york_totals_equal_sums_of_the_csv(nyc, shared):
    rows = _rows(shared / "data/new-york/nyc-daily-2020-2021.csv")
    last = max({r["collectionDate"] for r in rows}, key=lambda text: (text[6:], text))
    rows = [row for row in rows if row["collectionDate"] == last]
    with client_for(nyc.path) as client:
        assert cards(page(client, "/")) == {
            "Inpatient beds in use": _expected_card(rows, "numBedsOcc", "numBeds"),
            "ICU beds in use": _expected_card(rows, "numICUBedsOcc", "numICUBeds"),
            "COVID-19 inpatients": _expected_card(rows, "numC19HospPats"),
        }


def test_hhs_totals_equal_sums_of_the_csv_without_suppressed_values(client, site, table, shared):
    rows = _rows(shared / "data/hhs/national-2022-09-23.csv")[::8]
    site.publish(table(*rows))
    beds = ("inpatient_beds_used_7_day_avg", "inpatient_beds_7_day_avg")
    assert any(row[beds[0]] == "-999999" for row in rows)
    assert cards(page(client, "/")) == {
        "Inpatient beds in use": _expected_card(rows, *beds),
        "ICU beds in use": _expected_card(
            rows, "icu_beds_used_7_day_avg", "total_icu_beds_7_day_avg"
        ),
        "COVID-19 inpatients": _expected_card(rows, "inpatient_beds_used_covid_7_day_avg"),
    }


def test_a_missing_figure_is_not_counted_as_zero_but_a_zero_is(client, site, table):
    site.publish(
        table(
            record("1", numBeds=100, numBedsOcc=80, numC19HospPats=7),
            record("2", numBeds=900, numC19HospPats=0),
            record("3", "2020-05-28", numBeds=50, numBedsOcc=50, numVent=5, numVentUse=1),
        )
    )
    home = page(client, "/")
    assert cards(home) == {
        "Inpatient beds in use": "80 of 100 | 80%, in 1 hospital",
        "Ventilators in use": "No figure | Last published for May 28, 2020",
        "COVID-19 inpatients": "7 | In 2 hospitals",
    }
    assert "Figures are published for 2 of 3 hospitals" in texts(home, "//main")[0]


def test_a_number_in_use_is_shown_even_without_a_capacity(client, site, table):
    site.publish(table(record("1", numVentUse=3), record("2", numVentUse=4)))
    assert cards(page(client, "/")) == {"Ventilators in use": "7 | In 2 hospitals"}
    own = cards(page(client, "/hospitals/1"))
    assert own["Ventilators in use"] == "3 | No figure for capacity"


def test_a_last_day_with_few_reports_is_flagged(client, site, table):
    site.publish(table(*(record(str(n), numBedsOcc=9) for n in range(1, 5))))
    assert "Fewer hospitals" not in texts(page(client, "/"), "//main")[0]
    site.publish(table(record("1", "2020-05-30", numBedsOcc=9)))
    words = "Fewer hospitals than usual. 4 have figures for May 29, 2020"
    assert words in texts(page(client, "/"), "//main")[0]


@pytest.mark.parametrize(("days", "is_old"), [(13, False), (16, True)])
def test_old_data_is_shown_as_old(days, is_old, client, site, table):
    day = datetime.now(UTC).date() - timedelta(days=days)
    site.publish(table(record(collectionDate=day, numBedsOcc=9)))
    for path in ("/", "/hospitals", "/hospitals/12345"):
        assert ("days old" in texts(page(client, path), "//main")[0]) == is_old


def test_an_empty_site_says_how_to_begin(client):
    assert "cdc-ld import" in texts(page(client, "/"), "//main")[0]
    assert "No hospital has been published" in texts(page(client, "/hospitals"), "//main")[0]
    for path in ("/sitemap-1.xml", "/catalog", "/.well-known/void", "/downloads/records.parquet"):
        with client.get(path) as response:
            assert response.status_code == 200


def _names(client, query):
    return texts(page(client, f"/hospitals?{query}"), "//tbody//th/a")


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("q=st+marys+hopital", [MARYS]),
        ("q=ccn-330999", [MARYS]),
        ("q=queens", [SCRIPT]),
        ("q=%22%7D+%3Fx+%5C", [FORMULA, SILENT]),  # only the letter counts: Essex has an x
        ("state=nj", [FORMULA, SILENT]),
        ("state=NY&county=kings", [MARYS]),
        ("state=NJ&county=Kings", []),
        ("sort=beds", [SCRIPT, WEEKLY, MARYS, FORMULA, SILENT]),
        ("sort=icu&state=NY", [SCRIPT, MARYS]),
    ],
)
def test_the_list_is_searched_filtered_and_sorted(query, names, varied_client):
    assert _names(varied_client, query) == names


def test_a_hospital_that_stopped_reporting_does_not_top_the_list(client, site, table):
    site.publish(
        table(
            record("1", "2020-01-01", numBedsOcc=125, facilityName="Closed"),
            record("2", numBedsOcc=10, facilityName="Open"),
        )
    )
    assert _names(client, "sort=beds") == ["Open", "Closed"]


def test_the_list_is_paged_and_its_alternate_formats_hold_all_that_is_selected(client, site, table):
    counties = {n: "Kings" if n % 2 else "Erie" for n in range(100, 220)}
    site.publish(table(*(record(str(n), facilityCounty=name) for n, name in counties.items())))
    first = page(client, "/hospitals?county=Kings")
    [onward] = first.xpath("//a[@rel='next']/@href")
    shown = texts(first, "//tbody//th/a") + _names(client, onward.partition("?")[2])
    assert [name.split()[-1] for name in shown] == [str(n) for n in range(101, 220, 2)]
    [alternate] = first.xpath("//link[@type='application/ld+json']/@href")
    assert len(client.get(alternate[1:]).json["@graph"][0]["itemListElement"]) == 60


def test_a_hospital_shows_its_details_and_latest_figures(varied_client):
    tree = page(varied_client, "/hospitals/1")
    assert {"(212) 555-0142", "Kings", "330999"} <= set(texts(tree, "//dd"))
    assert cards(tree) == {
        "Inpatient beds in use": "50 of 100 | 50%",
        "ICU beds in use": "10 of 20 | 50%",
        "Ventilators in use": "2 of 8 | 25%",
        "COVID-19 inpatients": "2",
    }


def test_a_missing_headline_figure_is_said_in_words(varied_client):
    assert cards(page(varied_client, "/hospitals/3")) == {
        "Inpatient beds in use": "No figure | Capacity: 40",
        "COVID-19 inpatients": "0",
    }


def test_a_missed_day_breaks_every_line(varied_client):
    lines = page(varied_client, "/hospitals/1").xpath("//path[contains(@class, 'line')]/@d")
    assert [[run.count("L") + 1 for run in d.split("M")[1:]] for d in lines] == [[10, 22]] * 7


def test_the_table_of_reports_is_paged_newest_first(varied_client):
    pages = [page(varied_client, f"/hospitals/1?page={n}") for n in (1, 2)]
    days = [day for tree in pages for day in texts(tree, "//tbody//th")]
    assert (len(set(days)), days[0], days[-1]) == (32, "Jun 2, 2020", "May 1, 2020")
    assert texts(pages[1], "//tbody/tr[last()]/td") == ["51 of 100", "10 of 20", "2 of 8", "1"]


def test_a_hospital_with_only_weekly_summaries_has_a_full_page(varied_client):
    tree = page(varied_client, "/hospitals/ccn-990001")
    assert texts(tree, "//h2")[0] == "Weekly means for the week of May 22, 2020"
    assert cards(tree) == {
        "Inpatient beds in use": "60.3 of 80.5 | 75%",
        "COVID-19 inpatients": "suppressed",
    }
    assert texts(tree, "//figure//h3") == ["Inpatient beds"]


def test_a_report_defines_its_values_and_links_across_a_gap(varied_client):
    tree = page(varied_client, "/hospitals/1/records/2020-05-12")
    assert texts(tree, "//tr[th/code='numVentUse']/td") == ["2"]
    assert "ventilators" in texts(tree, "//tr[th/code='numVentUse']//small")[0]
    assert "records.csv" in texts(tree, "//dd")
    neighbours = tree.xpath("//a[@rel='prev' or @rel='next']/@href")
    assert [href[-10:] for href in neighbours] == ["2020-05-10", "2020-05-13"]


def test_the_plot_colours_hospitals_by_icu_occupancy(varied_client):
    dots = page(varied_client, "/").xpath("//circle")
    assert {dot.text_content(): dot.get("class") for dot in dots} == {
        f"{MARYS}: 50%": "low",
        f"{SCRIPT}: 90%": "high",
        FORMULA: "unknown",
        SILENT: "unknown",
    }
