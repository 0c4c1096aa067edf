"""New York City's hospitals and reports, read from the CSV files without cdc-ld.

The public file has no blank cell, no gap in April and no history. So this module also defines
corrections, withdrawals and weekly summaries, which `site.py` submits.
"""

import csv
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from fractions import Fraction

from tests.research.terms import Iri
from tests.support import BASE

DAILY_FILE = "data/new-york/nyc-daily-2020-2021.csv"
DIRECTORY_FILE = "data/new-york/facilities-2026.csv"

DAILY, DIRECTORY, CORRECTIONS, WEEKLY, WITHDRAWAL = range(1, 6)
"""The numbers of the submissions."""

COLUMNS = {
    "beds": "numBeds",
    "occupied": "numBedsOcc",
    "icu": "numICUBeds",
    "icu_occupied": "numICUBedsOcc",
    "covid": "numC19HospPats",
}

CORRECTED = {
    ("nypfi-1165", date(2020, 6, 2)): {"occupied": 301, "icu_occupied": None},
    ("nypfi-1165", date(2020, 7, 4)): {"occupied": 9000},
    ("nypfi-1286", date(2020, 4, 12)): {"icu": None, "icu_occupied": None},
    ("nypfi-1286", date(2020, 4, 13)): {"icu_occupied": None},
    ("nypfi-1305", date(2020, 4, 15)): {"beds": None},
    ("nypfi-1438", date(2020, 4, 5)): {"covid": None},
    ("nypfi-1438", date(2020, 4, 15)): {"occupied": 555},
    ("nypfi-1456", date(2020, 5, 3)): {"covid": None, "occupied": None},
    ("nypfi-1626", date(2020, 4, 12)): {"icu": 100, "icu_occupied": 104},
}
"""The new counts of each corrected record. None is a blank cell."""

WITHDRAWN = [
    ("nypfi-1176", date(2020, 3, 26)),  # the hospital's first day
    ("nypfi-1301", date(2020, 4, 4)),
    ("nypfi-1301", date(2020, 4, 5)),
    ("nypfi-1463", date(2020, 5, 1)),
    ("nypfi-1738", date(2021, 5, 19)),  # the hospital's last day
]


def hospital_iri(id):
    return Iri(f"{BASE}/hospitals/{id}")


@dataclass(frozen=True)
class Hospital:
    id: str
    name: str
    county: str
    telephone: str | None = None
    street: str | None = None
    city: str | None = None
    state: str | None = None
    zip: str | None = None
    latitude: Fraction | None = None
    longitude: Fraction | None = None

    @property
    def iri(self):
        return hospital_iri(self.id)


@dataclass(frozen=True)
class Record:
    hospital: Hospital
    day: date
    county: str
    beds: int | None
    occupied: int | None
    icu: int | None
    icu_occupied: int | None
    covid: int | None
    submission: int = DAILY

    @property
    def id(self):
        return self.hospital.id

    @property
    def iri(self):
        return Iri(f"{self.hospital.iri}/records/{self.day}")


@dataclass(frozen=True)
class Week:
    id: str
    start: date
    beds: Fraction
    occupied: Fraction | None

    @property
    def iri(self):
        return Iri(f"{hospital_iri(self.id)}/weeks/{self.start}")


WEEKS = [
    *(
        Week(id, date(2020, 6, 26) + timedelta(weeks=n), Fraction("400.5"), first + Fraction(n, 2))
        for id, first in [("nypfi-1165", 300), ("nypfi-1629", Fraction("252.9"))]
        for n in range(7)
    ),
    Week("nypfi-1738", date(2020, 7, 10), Fraction(350), None),
]
"""Weeks that start before, in and after July 2020. Some means are whole, and one is blank."""


@dataclass(frozen=True)
class Data:
    hospitals: list[Hospital]
    original: list[Record]
    """The valid rows of the daily file."""
    refused: int
    records: list[Record]
    """The current records, ordered by hospital and day."""
    archived: list[tuple[Record, int]]
    """Each old version, with the number of the submission that replaced or withdrew it."""

    def having(self, *counts):
        """The current records that have all of these counts."""
        return [r for r in self.records if all(getattr(r, name) is not None for name in counts)]


def read_data(shared):
    rows = _read(shared / DAILY_FILE)
    directory = {f"nypfi-{row['Facility ID']}": row for row in _read(shared / DIRECTORY_FILE)}
    last_rows = {row["facilityId"]: row for row in rows}
    hospitals = {id: _hospital(row, directory.get(id)) for id, row in sorted(last_rows.items())}
    # With the rules "as-reported", the file's only invalid rows are those with a negative count.
    valid = [row for row in rows if all(int(row[column]) >= 0 for column in COLUMNS.values())]
    original = [_record(row, hospitals[row["facilityId"]]) for row in valid]
    current, archived = {(r.id, r.day): r for r in original}, []
    for key, counts in CORRECTED.items():
        archived.append((current[key], CORRECTIONS))
        current[key] = replace(current[key], **counts, submission=CORRECTIONS)
    archived += [(current.pop(key), WITHDRAWAL) for key in WITHDRAWN]
    records = [current[key] for key in sorted(current)]
    return Data(list(hospitals.values()), original, len(rows) - len(valid), records, archived)


def _read(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def _hospital(report, listed):
    """A hospital that the directory does not list keeps the name and county of its reports."""
    if listed is None:
        return Hospital(report["facilityId"], report["facilityName"], report["facilityCounty"])
    return Hospital(
        id=report["facilityId"],
        name=listed["Facility Name"],
        county=listed["Facility County"],
        telephone=listed["Facility Phone Number"] or None,
        street=listed["Facility Address 1"],
        city=listed["Facility City"],
        state={"New York": "NY"}[listed["Facility State"]],
        zip=listed["Facility Zip Code"],
        latitude=Fraction(listed["Facility Latitude"]),
        longitude=Fraction(listed["Facility Longitude"]),
    )


def _record(row, hospital):
    day = datetime.strptime(row["collectionDate"], "%m/%d/%Y").date()
    counts = {name: int(row[column]) for name, column in COLUMNS.items()}
    return Record(hospital, day, row["facilityCounty"], **counts)
