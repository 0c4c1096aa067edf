"""A small site with gaps, blanks, zeros, flags, corrections, withdrawals and status reports."""

import random
import sys
from datetime import UTC, date, datetime, timedelta

import pytest

from cdc_ld import Site
from cdc_ld.model import dates
from cdc_ld.store import table_update
from tests.formats.have.samples import capacity, document, hospital, tags
from tests.support import record, write_csv
from tests.web.reading import command

HOSPITALS = ["1", "2", "10", "1-a", "ccn-990001", "St. Ann's"]
DAYS = [date(2020, 5, 29) + timedelta(days=n) for n in (0, 1, 3, 4, 217)]
# Each zone has its own seconds, so that no two spellings of one instant can tie in an order.
_TIMES = ["", "T08:15:10-04:00", "T12:00:00Z", "T23:30:10-04:00", "T01:45:30+05:30"]
_ZONELESS = "T17:05:20"


def _batches():
    """Return the daily rows and the weekly rows of each of three submissions."""
    rng = random.Random(1)

    def sometimes(value):
        return rng.choices([value, "", "suppressed"], [15, 3, 2])[0]

    def daily(id, day):
        beds = rng.choice([0, 7, 10, 40, 100, 333])
        icu = rng.randint(0, beds)
        counts = {"numBedsOcc": rng.randint(0, beds + beds // 2), "numICUBeds": icu}
        counts |= {"numICUBedsOcc": rng.randint(0, icu + 2), "numNICUBeds": 2}
        county = rng.choice(["Kings", "kings", 'O"Brien \\ é', "Zoë", ""])
        # A correction has the time of the row that it corrects.
        time = _TIMES[(HOSPITALS.index(id) + DAYS.index(day)) % len(_TIMES)]
        time = _ZONELESS if time and day == DAYS[-1] else time
        cells = {name: sometimes(value) for name, value in counts.items()}
        return record(id, f"{day}{time}", beds, facilityCounty=county, **cells)

    def weekly(id, day):
        means = {"meanNumBeds": rng.randint(0, 900) / 10}
        means["meanNumBedsOcc"] = sometimes(rng.randint(0, 900) / 10)
        return {"facilityId": id, "weekStart": str(day), **means}

    batches = []
    for share in (0.6, 0.4, 0.3):
        picked = [(id, day) for id in HOSPITALS for day in DAYS if rng.random() < share]
        batches.append(([daily(*each) for each in picked], [weekly(*e) for e in picked[::2]]))
    return batches


def _latest(rows, column):
    return {(row["facilityId"], row[column][:10]): row for row in rows}


_BATCHES = _batches()
_WRITTEN = _latest((row for daily, _ in _BATCHES for row in daily), "collectionDate")
_WITHDRAWN = [key for key in _WRITTEN if key[0] == "10"][:2]
RECORDS = {key: row for key, row in _WRITTEN.items() if key not in _WITHDRAWN}
"""The rows of the current daily records on `DAYS`, by hospital and day."""
WEEKS = _latest((row for _, weekly in _BATCHES for row in weekly), "weekStart")


def _status(id, time, admissions, traffic, burn):
    beds = tags(BedCapacity=tags(Bed="Burn") + capacity(admissions % 4, 6))
    body = tags(
        EmergencyDepartmentStatus=tags(EMSTraffic=tags(EMSTrafficStatus=traffic)),
        HospitalBedCapacityStatus=beds,
        ServiceCoverageStatus=burn and tags(Burn=burn),
        HospitalFacilityStatus=tags(Activity24Hr=tags(Admissions=admissions)),
    )
    return hospital(body, id=id, name="Elm", time=time)


def _submissions(site, folder):
    """Make the submissions, and yield after each."""
    for daily, weekly in _BATCHES:
        files = write_csv(folder / "d.csv", daily), write_csv(folder / "w.csv", weekly)
        yield site.publish(*files, rules="as-reported")
    yield command(site.path, "withdraw", "10", *(day for _, day in _WITHDRAWN))
    statuses = document(
        _status("1", "2023-03-05T09:40:10-04:00", 7, "Advisory", "Available"),
        _status("1", "2023-03-05T13:00:00Z", 10, "Normal", "NotAvailable"),
        _status("2", "2023-03-31T23:30:10-04:00", 0, "Normal", None),
    )
    (folder / "status.xml").write_text(statuses, encoding="utf-8")
    yield site.publish(folder / "status.xml")
    for words in (
        "edit 10 --city Ash --county Kings --latitude 40.7 --longitude -1",
        "edit 2 --name Élm --state RI --latitude -0.25 --longitude 3",
        "add 3 --name Unreported --state NY",
        "link 1 ccn-990002",
    ):
        yield command(site.path, "hospital", *words.split())


def varied_site(folder):
    """Return the site. Its tables have several parts, and its submissions have fixed times."""
    site, now = Site(folder / "site"), datetime(2024, 6, 1, 9, tzinfo=UTC)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table_update, "PART_ROWS", 8)
        for name, module in list(sys.modules.items()):
            if name.startswith("cdc_ld.") and module is not dates and hasattr(module, "utc_now"):
                patch.setattr(module, "utc_now", lambda: now)
        for _ in _submissions(site, folder):
            now += timedelta(hours=12)
    command(site.path, "check")
    return site
