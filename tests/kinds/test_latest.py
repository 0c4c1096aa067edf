"""Every page and export agrees on which report is the latest: the one with the latest instant."""

from itertools import permutations

import pytest
from lxml import etree

from tests.formats.have.samples import beds, document, hospital, tags
from tests.formats.oregon import extracts
from tests.support import rows
from tests.web.reading import page, texts

# In each pair the second time is the later instant, and has the earlier day as written.
LATER_BUT_DATED_EARLIER = [
    ("2020-05-30T01:00:00Z", "2020-05-29T22:30:00-04:00"),  # 01:00 and 02:30 UTC
    ("2020-05-31T00:30:00+14:00", "2020-05-29T23:00:00-12:00"),  # 10:30 and 11:00 UTC
    ("2021-01-01T00:00:00Z", "2020-12-31T19:00:00.5-05:00"),  # half a second apart
]


def publish_status(site, time, traffic="Normal", free=0):
    emergency = tags(EmergencyDepartmentStatus=tags(EMSTraffic=tags(EMSTrafficStatus=traffic)))
    file = site.path.parent / "status.xml"
    file.write_text(document(hospital(emergency + beds(MedicalSurgical=(free, 50)), time=time)))
    site.publish(file)


def linked_keys(tree, xpath):
    return [link.get("href").rpartition("/")[2] for link in tree.xpath(xpath)]


def main_text(client, path):
    return texts(page(client, path), "//main")[0]


@pytest.mark.parametrize("is_in_order", [True, False])
@pytest.mark.parametrize(("earlier", "later"), LATER_BUT_DATED_EARLIER)
def test_the_page_the_board_and_the_export_show_the_later_instant(
    client, cli, site, earlier, later, is_in_order
):
    reports = [(earlier, "Normal"), (later, "Closed")]
    for time, traffic in reports if is_in_order else reversed(reports):
        publish_status(site, time, traffic)

    shown = main_text(client, "/hospitals/12345")
    assert "Closed" in shown and "Open" not in shown
    [row] = texts(page(client, "/status"), "//ul[@class='board']/li")
    assert "Closed" in row and "Open" not in row
    exported = etree.fromstring(cli("export", "--format", "have").stdout_bytes)
    assert exported.xpath("//*[local-name()='EMSTrafficStatus']/text()") == ["Closed"]


def test_a_list_of_reports_and_its_previous_and_next_links_follow_the_instants(client, site):
    for time in LATER_BUT_DATED_EARLIER[0]:
        publish_status(site, time)
    folder = "/hospitals/12345/status"
    newer, older = "2020-05-29-20200530T023000Z", "2020-05-30-20200530T010000Z"
    assert linked_keys(page(client, folder), "//main//ul//a") == [newer, older]
    assert linked_keys(page(client, f"{folder}/{older}"), "//main//a[@rel='next']") == [newer]
    assert linked_keys(page(client, f"{folder}/{newer}"), "//main//a[@rel='prev']") == [older]
    assert "This is the latest." in main_text(client, f"{folder}/{newer}")


@pytest.mark.parametrize("order", list(permutations(range(3)))[::2])
def test_a_days_record_is_derived_from_the_latest_instant_when_the_clocks_go_back(site, order):
    reports = [
        ("2020-11-01T01:50:00-04:00", 1),  # 05:50 UTC
        ("2020-11-01T01:10:00-05:00", 2),  # 06:10 UTC
        ("2020-11-01T06:00:00Z", 3),
    ]
    for index in order:
        publish_status(site, reports[index][0], free=reports[index][1])
    assert rows(site, "SELECT ?n { ?r schema:cvdNumBedsOcc ?n }") == [(50 - 2,)]


def test_the_latest_census_is_the_later_instant_though_its_clock_reading_is_earlier(client, site):
    extracts.publish(site, extracts.beds(90, occupied=61), at="2020-11-01T01:50:00-07:00")
    extracts.publish(site, extracts.beds(90, occupied=73), at="2020-11-01T01:10:00-08:00")
    linked = linked_keys(page(client, "/hospitals/7001"), "//a[contains(@href, '/censuses/')]")
    assert set(linked) == {"2020-11-01T011000"}
    [row] = texts(page(client, "/status"), "//ul[@class='board']/li")
    assert row.endswith(f" {90 - 73}")
    assert rows(site, "SELECT ?n { ?r schema:cvdNumBedsOcc ?n }") == [(73,)]
