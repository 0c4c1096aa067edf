"""Builds the sites that hold what `data.py` describes."""

import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from cdc_ld import Site
from tests.research.data import (
    COLUMNS,
    CORRECTIONS,
    DAILY,
    DAILY_FILE,
    DIRECTORY,
    DIRECTORY_FILE,
    WEEKLY,
    WEEKS,
    WITHDRAWAL,
)
from tests.support import rows, write_csv
from tests.web.reading import command

SUBMITTER = "A researcher"
REASON = "Counted the wrong campus"


@dataclass(frozen=True)
class Submissions:
    """The facts about each submission that the data does not give, by its number."""

    files: dict[int, Path]
    ended: dict[int, datetime]
    posted: dict[int, datetime]
    """The `schema:datePosted` of its reports."""


def build_site(folder, shared, data):
    """Return the site and its submissions."""
    site = Site(folder / "site")
    corrected = [_daily_row(r) for r in data.records if r.submission == CORRECTIONS]
    files = {
        DAILY: shared / DAILY_FILE,
        DIRECTORY: shared / DIRECTORY_FILE,
        CORRECTIONS: write_csv(folder / "corrections.csv", corrected),
        WEEKLY: write_csv(folder / "weeks.csv", [_weekly_row(week) for week in WEEKS]),
    }
    for number, file in files.items():
        if number == CORRECTIONS:
            time.sleep(1)  # times are whole seconds, and "as of" must tell the versions apart
        site.publish(file, rules="as-reported", skip_invalid=True, submitted_by=SUBMITTER)
    withdrawn = [record.iri for record, number in data.archived if number == WITHDRAWAL]
    command(site.path, "withdraw", *withdrawn, "--reason", REASON)
    ended = _times(site, "?submission prov:endedAtTime ?time")
    posted = _times(site, "[] cap:submission ?submission ; schema:datePosted ?time")
    return site, Submissions(files, ended, posted)


def build_plain_site(folder, records):
    """Return a site that has only these records, and no history."""
    site = Site(folder / "site")
    file = write_csv(folder / "records.csv", [_daily_row(record) for record in records])
    site.publish(file, rules="as-reported")
    return site


def _daily_row(record):
    counts = {column: getattr(record, name) for name, column in COLUMNS.items()}
    return {
        "facilityId": record.id,
        "facilityCounty": record.county,
        "collectionDate": record.day,
        **counts,
    }


def _weekly_row(week):
    return {
        "facilityId": week.id,
        "weekStart": week.start,
        "meanNumBeds": float(week.beds),
        "meanNumBedsOcc": None if week.occupied is None else float(week.occupied),
    }


def _times(site, pattern):
    """The times are the only expected values that are read from the site."""
    found = rows(site, f"SELECT DISTINCT ?submission ?time {{ {pattern} }}")
    return {int(iri.rpartition("/")[2]): moment for iri, moment in found}
