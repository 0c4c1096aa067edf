"""Dates at either end of the calendar, once stored, neither fill the pages nor break anything."""

import shutil
from datetime import date, datetime
from decimal import Decimal

import pytest

from cdc_ld import Site
from cdc_ld.export import EXPORT_FORMATS
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population
from cdc_ld.kinds.status.report import StatusReport
from cdc_ld.kinds.weekly.report import WeeklySummary
from cdc_ld.model.entry import Entry, ReadOptions
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.latest import first_credible_day
from cdc_ld.model.problems import SourceLocation
from cdc_ld.publish.inputs import InputReports
from cdc_ld.publish.pipeline import Request, Submitter, publish
from cdc_ld.publish.setup import ensure_site
from cdc_ld.settings import load_settings
from cdc_ld.store.folder import DataFolder
from tests.clock import any_date_accepted
from tests.formats.oregon import extracts
from tests.sparql.test_examples import offered
from tests.support import BASE, record, rows, write_csv
from tests.web.every_route import statuses
from tests.web.reading import SCHEMA, cards, client_for, command, embedded, page, texts

LAST = datetime.fromisoformat("9999-12-31T23:59:59-14:00")
FIRST = datetime.fromisoformat("0001-01-01T00:00:00+14:00")
REPORTS = "SELECT ?r { ?h schema:healthcareReportingData|cap:report ?r }"


def store(site, *reports):
    """Store reports that no reader would give. Each has a hospital's id, and maybe datePosted."""

    def read(options):
        for id, report, *posted in reports:
            hospital = Hospital((Identifier("nhsn", id),))
            yield Entry(SourceLocation("old"), hospital, report, posted=next(iter(posted), None))

    ensure_site(folder := DataFolder(site.path))
    options = ReadOptions(load_settings(site.path).limits)
    with any_date_accepted():
        publish(folder, Request([InputReports("old", "0" * 64, read)], options, Submitter("Tests")))


def daily(day, **more):
    return DailyRecord(day, {"numBeds": 70, "numBedsOcc": 7, "numC19HospPats": 1, **more})


def measure(start, end):
    return MeasureReport(start, end, (Group("Beds", (Population("numTotBeds", 9),)),))


def usual_site(folder):
    site = Site(folder / "site")
    days = [record(id, f"2020-05-{n}", 100, numBedsOcc=n) for id in "12" for n in (27, 28, 29)]
    site.publish(write_csv(folder / "usual.csv", days))
    return site


@pytest.fixture(scope="module")
def extreme(tmp_path_factory):
    site = usual_site(tmp_path_factory.mktemp("extreme"))
    ends = (date.min, date.max)
    store(
        site,
        *(("1", daily(day)) for day in (date.min, date(1900, 1, 1), date(2202, 5, 29))),
        ("1", daily(date.max, observedAt=LAST), LAST),
        ("3", daily(date.min, observedAt=FIRST), FIRST),
        *(("3", WeeklySummary(day, {"meanNumBedsOcc": Decimal("5.5")})) for day in ends),
        ("3", measure(FIRST, FIRST.replace(day=2)), FIRST),
        ("3", measure(FIRST.replace(year=2020), LAST), LAST),
        ("3", measure(FIRST.replace(2020, hour=1), FIRST.replace(2020, hour=2)), LAST),
        ("4", StatusReport(LAST.replace(day=30))),
        ("4", StatusReport(FIRST.replace(day=2))),
    )
    with any_date_accepted():
        extracts.publish(site, extracts.beds(20, occupied=11), at=LAST.isoformat())
    return site


def test_no_route_fails(extreme):
    with client_for(extreme.path) as client:
        found = statuses(client)
    assert {path: status for path, status in found.items() if status != 200} == {}
    assert {iri.removeprefix(BASE) for (iri,) in rows(extreme, REPORTS)} <= found.keys()


def test_the_figures_and_charts_are_those_of_a_site_without_them(extreme, tmp_path):
    def shown(site):
        with client_for(site.path) as client:
            pages = [page(client, path) for path in ("/", "/hospitals/1")]
            coverage = embedded(client.get("/").text).objects(None, SCHEMA.temporalCoverage)
            example = offered(client)["Everything in one record, as a graph"]
        lines = [each.xpath("//figure//path/@d") for each in pages]
        assert all(lines) and "2020-05-29" in example
        return cards(pages[0]), lines[0][:1], lines[1][:2], list(map(str, coverage))

    expected = shown(usual_site(tmp_path))
    assert expected[-1] == ["2020-05-27/2020-05-29"]
    assert shown(extreme) == expected
    with client_for(extreme.path) as client:
        [notice] = texts(page(client, "/"), "//p[@id='stray-daily']")
    assert notice.startswith("3 daily records are dated over ten years before the rest, up to Jan")


def test_the_example_queries_do_not_lead_with_the_future(extreme):
    with client_for(extreme.path) as client:
        examples = offered(client)
    for title in ("One hospital over time", "Inpatient occupancy by month and county"):
        assert str(rows(extreme, examples[title])[0][0]).startswith("2020")


def test_every_command_works_and_they_can_be_withdrawn(extreme, tmp_path):
    site = Site(shutil.copytree(extreme.path, tmp_path / "site"))
    for name in EXPORT_FORMATS:
        command(site.path, "export", "--format", name, "-o", tmp_path / name)
    for words in (["release", "v1"], ["check"], ["build", tmp_path / "public"]):
        command(site.path, *words)
    site.publish(write_csv(tmp_path / "next.csv", [record("1", "2020-05-30", 100)]))
    command(site.path, "withdraw", "1", "9999-12-31", "2202-05-29")
    command(site.path, "withdraw", *(i for (i,) in rows(site, REPORTS) if "/2020-05-" not in i))
    assert len(rows(site, REPORTS)) == 2 * 3 + 1


@pytest.mark.parametrize("day", [date.min, date.max])
def test_a_site_with_only_such_a_date_has_its_pages(site, day):
    store(site, ("1", daily(day)))
    with client_for(site.path) as client:
        for path in ("/", "/hospitals", "/hospitals/1", "/sparql"):
            page(client, path)


@pytest.mark.parametrize(
    ("days_by_year", "first"),
    [
        ({1900: 1, 1970: 1, 2020: 1}, 2020),
        ({1920: 60, 2020: 2}, 2020),
        ({2002: 1, 2020: 9}, 2020),
        ({2009: 30, 2020: 60}, 2009),
        ({2008: 9, 2020: 1}, 2008),
        ({2012: 1, 2020: 9}, 2012),
        ({1900: 1, 1995: 9}, 1995),
    ],
)
def test_only_a_few_days_long_before_the_rest_are_stray(days_by_year, first):
    starts = {date(year, 1, 1).toordinal(): days for year, days in days_by_year.items()}
    days = [date.fromordinal(start + n) for start, count in starts.items() for n in range(count)]
    assert first_credible_day(days) == date(first, 1, 1)
