"""A small invented site with every kind of report, and a history."""

from pathlib import Path

from cdc_ld import Site
from tests.formats.fhir.written import computed, write_bundle
from tests.formats.oregon.extracts import beds, extract
from tests.support import record, write_csv
from tests.web.reading import SCRIPT, command

_STATUS = Path(__file__).parent / "formats/have/every_element.xml"


def steps(site, scratch):
    """Each makes one submission."""

    def table(name, *rows, **options):
        return lambda: site.publish(write_csv(scratch / name, rows), **options)

    def run(*words):
        return lambda: command(site.path, *words)

    place = {"facilityState": "NE", "facilityCounty": "Larkspur", "facilityLongitude": -97.40}
    week = {"hospital_pk": "990001", "hospital_name": "Weekly Memorial", "state": "NE"}
    week |= {"collection_week": "2020-05-22", "inpatient_beds_7_day_avg": 80.0}
    week |= {"inpatient_beds_used_7_day_avg": 60.3, "inpatient_beds_used_covid_7_day_avg": -999999}
    census = extract(beds(10, occupied=7), beds(3, "Adult ICU 1", occupied=1))
    icu = {"numICUBeds": 20, "numICUBedsOcc": 10, "numC19HospPats": 0}
    return [
        table(
            "directory.csv",
            {"facilityId": "1", "facilityName": "St. Élan's 🏥", "facilityLatitude": 41.2, **place},
            {
                "facilityId": "2",
                "facilityName": f"{SCRIPT} \\u0041 $x }}",
                "facilityLatitude": 41,
                **place,
            },
            add_hospitals=True,
        ),
        table(
            "records.csv",
            *(
                record(id, f"2020-05-{day}", numBedsOcc=day, **icu)
                for id in "123"
                for day in (28, 29)
            ),
        ),
        table("weeks.csv", week, mapping="hhs-weekly"),
        lambda: site.publish(write_bundle(scratch / "saner.json", [("4", computed("2020-09-09"))])),
        lambda: site.publish(_STATUS),
        table("census.csv", *census),
        table("correction.csv", record("1", "2020-05-29", numBedsOcc=101)),
        run("withdraw", "2", "2020-05-28", "--reason", "Sent for the wrong day"),
        run("hospital", "edit", "2", "--county", "Tamarisk"),
        run("hospital", "link", "1", "ccn-990002"),
    ]


def every_kind(folder, *about):
    """The site is `folder`/site. `about` are flags of `init`."""
    site = Site(folder / "site")
    command(site.path, "init", "--title", "Invented hospitals", *about)
    for step in steps(site, folder):
        step()
    return site
