"""Public files, published as reported and merged, against figures computed from their rows."""

import csv
from collections import Counter, defaultdict

import pytest

from tests.support import BASE, rows
from tests.web.reading import command

pytestmark = pytest.mark.slow
FIGURES = """SELECT ?id ?day ?beds ?occupied ?icu ?icuOccupied {
  ?r schema:cvdFacilityId ?id ; schema:cvdCollectionDate ?day .
  OPTIONAL { ?r schema:cvdNumBeds ?beds } OPTIONAL { ?r schema:cvdNumBedsOcc ?occupied }
  OPTIONAL { ?r schema:cvdNumICUBeds ?icu } OPTIONAL { ?r schema:cvdNumICUBedsOcc ?icuOccupied }
}"""


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def number(text):
    return int(text.replace(",", "")) if text else None


def broken(beds, occupied, icu, icu_occupied):
    """The rules of CDC's table that these figures break."""
    rules = {
        "numBeds-missing": beds is None,
        "numBedsOcc-exceeds-numBeds": beds is not None and occupied > beds,
        "numICUBeds-exceeds-numBeds": beds is not None and icu > beds,
        "numICUBedsOcc-exceeds-numICUBeds": icu_occupied > icu,
    }
    return [f"{BASE}/rules/{name}" for name, is_broken in rules.items() if is_broken]


def assert_published(site, expected):
    assert Counter(row[2:] for row in rows(site, FIGURES)) == Counter(expected)
    flags = sorted(flag for (flag,) in rows(site, "SELECT ?f { ?r cap:qualityFlag ?f }"))
    assert flags == sorted(flag for figures in expected for flag in broken(*figures))


@pytest.mark.parametrize("rules", ["as-reported", "cdc"])
def test_new_yorks_full_hospitals_are_published_only_as_reported(site, shared, rules):
    file = shared / "data/new-york/bed-capacity-2025.csv"
    columns = ["Acute Care Beds", "Acute Care Beds Occupied", "ICU Beds"]
    columns.append("ICU Beds Currently Occupied")
    days = defaultdict(set)
    for row in read(file):
        figures = tuple(number(row[f"Total Staffed {column}"]) for column in columns)
        days[int(row["Facility PFI"]), row["As of Date"]].add(figures)
    valid = {day: min(found) for day, found in days.items() if len(found) == 1}
    given = {day: [n for n in figures if n is not None] for day, figures in valid.items()}
    valid = {day: valid[day] for day in valid if given[day] and min(given[day]) >= 0}
    assert (len(valid), len({id for id, _ in valid})) == (12_612, 212)
    assert sum(figures[1] or 0 for figures in valid.values()) == 1_920_094
    assert sum(bool(broken(*figures)) for figures in valid.values()) == 314
    site.publish(file, rules=rules, skip_invalid=True)
    assert_published(site, [f for f in valid.values() if rules != "cdc" or not broken(*f)])
    command(site.path, "check")


_FLORIDA = """date_from = "file name"
ignore = ["Available*"]
[columns]
facilityId = "FileNumber"
facilityName = "ProviderName"
facilityCounty = "County"
"""
_MAPPINGS = {
    "beds.toml": 'numBeds = "Total Staffed Bed Capacity"\nnumBedsOcc = "Bed Census"\n',
    "icu.toml": 'numICUBeds.add = ["Total AdultICU Capacity", "Total PediatricICU Capacity"]\n'
    'numICUBedsOcc.add = ["Adult ICU Census", "Pediatric ICU Census"]\n',
}


@pytest.mark.parametrize("rules", ["as-reported", "cdc"])
@pytest.mark.parametrize("order", ["together", "beds first", "ICU first"])
def test_floridas_two_files_merge_into_one_record_for_each_hospital(site, shared, order, rules):
    files = sorted((shared / "data/florida").glob("*.csv"))
    beds, icu = ({r["FileNumber"]: r for r in read(f) if r["County"] != "All"} for f in files)
    expected = [
        (
            number(beds[id]["Total Staffed Bed Capacity"]),
            number(beds[id]["Bed Census"]),
            sum(number(icu[id][f"Total {age}ICU Capacity"]) for age in ("Adult", "Pediatric")),
            sum(number(icu[id][f"{age} ICU Census"]) for age in ("Adult", "Pediatric")),
        )
        for id in beds
    ]
    totals = [sum(figures[column] for figures in expected) for column in (1, 3)]
    assert (len(expected), *totals) == (307, 47_300, 5_540)
    (site.path / "mappings").mkdir(parents=True)
    for name, columns in _MAPPINGS.items():
        (site.path / "mappings" / name).write_text(_FLORIDA + columns)
    submissions = {"together": [files], "beds first": files, "ICU first": files[::-1]}[order]
    refused = [
        site.publish(each, merge=True, rules=rules, skip_invalid=True).refused
        for each in submissions
    ]
    if (order, rules) == ("ICU first", "cdc"):  # alone, the ICU rows lack numBeds
        assert refused == [307, 0]
        site.publish(files[1], merge=True)
    else:
        assert not any(refused)
    assert_published(site, expected)
