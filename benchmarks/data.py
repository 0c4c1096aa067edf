"""The benchmark's data: invented hospitals, with all 13 of CDC's counts for every day."""

import csv
import random
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from cdc_ld.formats.table.writer import STANDARD_COLUMNS
from cdc_ld.model.states import STATES

FIRST_ID, FIRST_DAY = 10000, date(2020, 4, 1)


@dataclass(frozen=True, slots=True)
class Size:
    """The size of a data set, in hospitals and days."""

    hospitals: int
    days: int

    @property
    def records(self) -> int:
        """Return the number of daily records."""
        return self.hospitals * self.days


SIZES = {"small": Size(1000, 5), "base": Size(1000, 200), "large": Size(5000, 400)}


def generate(folder: Path, size: Size) -> list[Path]:
    """Write a CSV file of records in order of day, and one of hospitals. Return their paths."""
    folder.mkdir(parents=True, exist_ok=True)
    records, directory = folder / "records.csv", folder / "hospitals.csv"
    rng, states = random.Random(0), list(STATES)
    hospitals = [
        (FIRST_ID + n, f"Invented Hospital {n}", f"County {n % 60}", rng.randint(25, 900))
        for n in range(size.hospitals)
    ]
    with records.open("w", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(STANDARD_COLUMNS)
        for day in (FIRST_DAY + timedelta(days=n) for n in range(size.days)):
            writer.writerows([*about, day, *_counts(beds, rng)] for *about, beds in hospitals)
    with directory.open("w", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(
            f"facility{name}" for name in ("Id", "Name", "State", "Latitude", "Longitude")
        )
        for number, name, _, _ in hospitals:
            position = round(rng.uniform(30, 48), 4), round(rng.uniform(-122, -72), 4)
            writer.writerow([number, name, states[number % len(states)], *position])
    return [records, directory]


def _counts(beds: int, rng: random.Random) -> list[int]:
    def part(whole: int, low: float, high: float) -> int:
        return min(whole, round(whole * (low + (high - low) * rng.random())))

    icu, ventilators = beds // 8, beds // 7
    occupied, in_use = part(beds, 0.5, 1), part(ventilators, 0.1, 0.7)
    covid = part(occupied, 0, 0.3)
    return [
        *(beds + beds // 6, beds, occupied, icu, part(icu, 0.4, 1.02), ventilators, in_use, covid),
        *(part(in_use, 0, 0.5), part(covid, 0, 0.05), part(covid, 0, 0.1), part(in_use, 0, 0.05)),
        part(covid, 0, 0.03),
    ]
