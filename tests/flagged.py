"""A small site with each way in which a daily record can be flagged, suppressed or merged."""

from cdc_ld import Site
from tests.support import record, write_csv

DAY = "2020-05-29"
OVER, ICU_OVER = "numBedsOcc-exceeds-numBeds", "numICUBedsOcc-exceeds-numICUBeds"
MISSING, LIMIT = "numBeds-missing", "numC19Died-over-limit"


def flagged_site(folder):
    """Return the site. Submission 2 has the day's rows, and submission 3 merges a file into one."""
    site = Site(folder / "site")
    places = [
        {
            "facilityId": n,
            "facilityName": name,
            "facilityState": "NY",
            "facilityLatitude": 40 + n,
            "facilityLongitude": -80,
        }
        for n, name in enumerate(("Alder", "Birch", "Cedar", "Dogwood", "Elm", "Fir"), 1)
    ]
    site.publish(write_csv(folder / "places.csv", places), add_hospitals=True)
    withheld = {"numBedsOcc": "suppressed", "numC19HOPats": "suppressed"}
    rows = [
        record("1", "2020-05-28", 100, numBedsOcc=90),
        record("1", DAY, 100, numBedsOcc=104, numICUBeds=10, numICUBedsOcc=12),
        record("2", DAY, 50, numBedsOcc=40, numICUBeds=0, numICUBedsOcc=3),
        record("3", DAY, "", numICUBeds=8, numICUBedsOcc=4),
        record("4", DAY, "", numBedsOcc=7, numC19Died=1600),
        record("5", "2020-05-28", 30, numBedsOcc=20),
        record("5", DAY, 30, **withheld, numConfC19HospPats="suppressed"),
        record("6", DAY, -1),
    ]
    site.publish(write_csv(folder / "beds.csv", rows), rules="as-reported", skip_invalid=True)
    more = [record("2", DAY, "", numVent=5, numVentUse=2)]
    site.publish(write_csv(folder / "ventilators.csv", more), rules="as-reported", merge=True)
    return site
