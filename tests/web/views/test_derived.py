"""A derived figure is marked on every page that shows it, and a carried capacity has its date."""

import lxml.html
import pytest

from cdc_ld.web.data.figures import Listing
from cdc_ld.web.render.map import hospital_plot
from tests.derived import DAY, SOURCES
from tests.support import BASE, record
from tests.web.reading import cards, client_for, command, page, texts

BADGE = "a[contains(@class, 'derived')]"


@pytest.mark.parametrize("columnar", ["true", "false"])
def test_each_total_says_how_many_of_its_own_hospitals_are_derived(derived, monkeypatch, columnar):
    monkeypatch.setenv("CDC_LD_COLUMNAR", columnar)
    with client_for(derived.path) as client:
        shown = cards(page(client, "/"))
    assert shown["Inpatient beds in use"].split(" | ") == [
        f"{80 + 88 + 15 + 61} of {100 + 110 + 20 + 90}",
        "76%, in 4 hospitals, of which 3 derived",
        "Capacity carried forward in 1 hospital, from Feb 18, 2021",
    ]
    assert "derived" in shown["ICU beds in use"] and "carried" not in shown["ICU beds in use"]


def test_the_home_pages_charts_and_plot_mark_derived_figures(derived_client):
    home = page(derived_client, "/")
    occupancy, *_, coverage = home.xpath("//figure/svg/@aria-label")
    assert occupancy.endswith("Derived figures on 1 day.")
    assert "Derived: highest 3 on Feb 20, 2021" in coverage
    assert sorted(texts(home, "//rect/title")) == ["Birch: 80% (derived)", "Cedar: 25% (derived)"]
    assert "Alder: 50%" in texts(home, "//circle/title")


def test_a_dot_with_no_figure_is_not_marked_as_derived():
    listings = [Listing(str(n), latitude=40 + n, longitude=-80) for n in range(3)]
    assert hospital_plot(listings, {"0": 0.5, "1": 0.5}, {"1", "2"}).derived == 1


def test_the_list_of_hospitals_marks_derived_records_and_carried_capacities(derived_client):
    tree = page(derived_client, "/hospitals")
    assert texts(tree, f"//tbody/tr[th/{BADGE}]/th/a[1]") == ["Birch", "Cedar", "Elm"]
    assert texts(tree, "//td/small") == ["Capacity as of Feb 18, 2021"]


def test_a_hospitals_page_marks_its_figures_its_chart_and_its_rows(derived_client):
    tree = page(derived_client, "/hospitals/3")
    assert "a measure report" in texts(tree, "//*[@id='derived']")[0]
    assert cards(tree)["Inpatient beds in use"] == "15 of 20 | 75% | Capacity as of Feb 18, 2021"
    assert cards(tree)["ICU beds in use"] == "1 of 4 | 25%"
    summary = tree.xpath("//figure/svg/@aria-label")[0]
    assert summary.endswith("Carried forward: 1 value. Derived figures on 1 day.")
    assert texts(tree, f"//tr[th/{BADGE}]/th/a[1]") == ["Feb 20, 2021"]
    assert "4 daily records, of which 1 is derived" in texts(tree, "//*[@id='reports']")[0]
    assert texts(page(derived_client, "/hospitals/3/records"), f"//li[{BADGE}]/a[1]") == [DAY]


def test_a_records_page_gives_the_time_of_each_figure_that_has_its_own(derived_client):
    tree = page(derived_client, f"/hospitals/3/records/{DAY}")
    assert texts(tree, "//td[small]") == [
        "20 carried forward from Feb 18, 2021",
        "4 as of Feb 20, 2021, 09:00",
    ]
    assert "It takes numICUBeds from another report" in texts(tree, "//*[@id='derived']")[0]


@pytest.mark.parametrize("id", SOURCES)
def test_a_hospitals_data_and_its_snippet_name_the_source(derived_client, id):
    assert f"#wasDerivedFrom> <{SOURCES[id]}>" in derived_client.get(f"/hospitals/{id}.nt").text
    assert SOURCES[id] in texts(page(derived_client, f"/hospitals/{id}"), "//details//code")[0]


def test_a_site_with_no_derived_record_has_no_such_mark(client, site, table):
    site.publish(table(record(numBedsOcc=5), record(collectionDate="2020-05-30", numBedsOcc=6)))
    for path in ("/", "/hospitals", "/hospitals/12345/records", "/downloads"):
        assert "derived" not in texts(page(client, path), "//main")[0].lower()


@pytest.mark.slow
def test_a_static_build_has_the_marks_and_the_pages_that_they_link_to(derived, tmp_path):
    command(derived.path, "build", tmp_path / "out")
    tree = lxml.html.parse(str(tmp_path / "out/hospitals/index.html"))
    assert len(tree.xpath(f"//{BADGE}")) == len(SOURCES)
    for iri in SOURCES.values():
        assert (tmp_path / "out" / iri.removeprefix(f"{BASE}/") / "index.html").exists()
