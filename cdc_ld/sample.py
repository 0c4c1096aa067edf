"""Generates sample data. Every hospital, place and number in it is invented."""

import csv
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from cdc_ld.formats.table.writer import STANDARD_COLUMNS

_STARTS = ("Alder", "Bram", "Cinder", "Dun", "Elder", "Fenn", "Gorse", "Harrow", "Isen", "Juni")
_ENDS = ("mere", "wick", "stead", "holt")
_TYPES = ("General Hospital", "Medical Center", "Community Hospital", "Regional Hospital")
# A real state's code, so that queries by state work, with an invented county and its middle.
_COUNTIES = (
    ("NE", "Larkspur", 41.2, -97.4),
    ("NE", "Tamarisk", 41.4, -100.2),
    ("KS", "Quillon", 38.9, -96.3),
    ("KS", "Sorrel", 38.2, -99.4),
    ("IA", "Wrenfield", 41.9, -93.8),
    ("MO", "Yarrow", 38.6, -93.1),
)
# The day of the year of each wave's peak, its width in days, and the share of beds that it fills.
_WAVES = ((8, 26, 0.24), (118, 17, 0.06), (232, 22, 0.13))


@dataclass(frozen=True, slots=True)
class _Hospital:
    id: str
    town: str
    name: str
    county: str
    state: str
    latitude: float
    longitude: float
    beds: int
    usual_occupancy: float
    lag: int


def _hospitals() -> Iterator[_Hospital]:
    towns = [start + end for end in _ENDS for start in _STARTS]
    for number, town in enumerate(towns, 1):
        chance = random.Random(number)
        state, county, latitude, longitude = _COUNTIES[number % len(_COUNTIES)]
        yield _Hospital(
            id=f"sample-{number:02}",
            town=town,
            name=f"{town} {chance.choice(_TYPES)}",
            county=county,
            state=state,
            latitude=round(latitude + chance.uniform(-0.8, 0.8), 4),
            longitude=round(longitude + chance.uniform(-1.2, 1.2), 4),
            beds=min(900, max(25, round(chance.lognormvariate(5.1, 0.7)))),
            usual_occupancy=chance.uniform(0.5, 0.76),
            lag=round((longitude + 97) * -3 + chance.uniform(-6, 6)),
        )


def _counts(hospital: _Hospital, day: date) -> list[int] | None:
    """In the order of CDC's columns. They depend on nothing but the hospital and the day."""
    chance = random.Random(f"{hospital.id} {day}")
    is_silent_week = random.Random(f"{hospital.id} {day.toordinal() // 7}").random() < 0.012
    if is_silent_week or chance.random() < 0.01:
        return None
    today = day.timetuple().tm_yday - hospital.lag
    wave = 0.012 + sum(
        height * math.exp(-((((today - peak + 182) % 365 - 182) / width) ** 2) / 2)
        for peak, width, height in _WAVES
    )

    def about(mean: float, most: int) -> int:
        return max(0, min(most, round(chance.gauss(mean, 0.3 * math.sqrt(mean)))))

    beds = round(hospital.beds * (1.08 if wave > 0.17 else 1))
    icu_beds, ventilators = max(4, round(beds * 0.12)), max(3, round(hospital.beds * 0.14))
    weekend = 0.035 if day.weekday() >= 5 else 0
    occupied = about(beds * (hospital.usual_occupancy + 0.75 * wave - weekend), beds)
    icu_occupied = about(icu_beds * (hospital.usual_occupancy + 1.2 * wave), icu_beds)
    in_use = about(icu_occupied * (0.3 + wave), ventilators)
    covid = about(beds * wave, occupied)
    waiting = about(covid * wave * 0.4, covid)
    return [
        *(round(beds * 1.15), beds, occupied, icu_beds, icu_occupied, ventilators, in_use, covid),
        *(about(covid * 0.11, in_use), about(covid * 0.03, covid), waiting),
        *(about(waiting * 0.08, in_use), about(covid * 0.014, covid)),
    ]


def write_sample(folder: Path, last_day: date) -> list[Path]:
    """A year of daily records up to `last_day`, and a directory of their hospitals."""
    records, directory = folder / "sample-records.csv", folder / "sample-hospitals.csv"
    hospitals = list(_hospitals())
    with records.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(STANDARD_COLUMNS)
        for day in (last_day - timedelta(days=back) for back in reversed(range(365))):
            for h in hospitals:
                if counts := _counts(h, day):
                    writer.writerow([h.id, h.name, h.county, day, *counts])
    with directory.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        details = ("Id", "Name", "Street", "City", "State", "Phone", "Latitude", "Longitude")
        writer.writerow(f"facility{detail}" for detail in details)
        for number, h in enumerate(hospitals):
            street, phone = f"{100 + 7 * number} Sample Street", f"555-01{number:02}"
            writer.writerow([h.id, h.name, street, h.town, h.state, phone, h.latitude, h.longitude])
    return [records, directory]
