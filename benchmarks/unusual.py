"""Counts `unusual-figure` warnings on real files, and the planted slips that get one.

Run it as `python -m benchmarks.unusual ../shared/data`.
"""

import csv
import random
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path

from cdc_ld import Site, Summary
from cdc_ld.model.dates import parse_moment
from cdc_ld.publish import unusual_figures

Row = dict[str, str]


@dataclass(frozen=True, slots=True)
class RealFile:
    """A public file, its date column, the days in one piece, and the columns that get slips."""

    name: str
    day: str
    piece: int
    columns: tuple[str, ...]


_ACUTE, _MEAN = "Total Staffed Acute Care Beds", "_7_day_avg"
FILES = (
    RealFile("new-york/bed-capacity-2025.csv", "As of Date", 1, (_ACUTE, f"{_ACUTE} Occupied")),
    RealFile(
        "new-york/nyc-daily-2020-2021.csv",
        "collectionDate",
        7,
        ("numBeds", "numBedsOcc", "numICUBeds", "numC19HospPats"),
    ),
    RealFile(
        "hhs/rhode-island-2020-2022.csv",
        "collection_week",
        7,
        (f"inpatient_beds{_MEAN}", f"inpatient_beds_used{_MEAN}"),
    ),
)


def _written(rows: list[Row], folder: Path) -> Path:
    with (path := folder / "rows.csv").open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def _warned(summary: Summary) -> set[int]:
    """Return the indexes of the rows that have the warning."""
    return {p.row - 2 for p in summary.warnings if p.code == "unusual-figure" and p.row}


def _rates(file: RealFile, rows: list[Row], folder: Path) -> str:
    def day(row: Row) -> date:
        return parse_moment(row[file.day])[0]

    site, in_pieces = Site(folder / "pieces"), 0
    whole = site.validate(_written(rows, folder), rules="as-reported")
    for _, piece in groupby(sorted(rows, key=day), lambda row: day(row).toordinal() // file.piece):
        summary = site.publish(_written([*piece], folder), rules="as-reported", skip_invalid=True)
        in_pieces += len(_warned(summary))
    return f"{whole.added:,} records; warned: {len(_warned(whole))} whole, {in_pieces} in pieces"


def _caught(file: RealFile, rows: list[Row], folder: Path, factor: float) -> str:
    """Multiply a figure that is not 0 in one row of 20, and return the share that is caught."""
    rng, changed, planted = random.Random(0), [dict(row) for row in rows], {}
    for index in rng.sample(range(len(rows)), len(rows) // 20):
        column = rng.choice(file.columns)
        if (value := float(rows[index][column].replace(",", "") or 0)) > 0:
            changed[index][column], planted[index] = str(int(value * factor)), column
    warned = _warned(Site(folder / "none").validate(_written(changed, folder), rules="as-reported"))
    totals, caught = Counter(planted.values()), Counter(planted.get(index) for index in warned)
    return ", ".join(f"{name} {caught[name]}/{totals[name]}" for name in file.columns)


def main(data: Path) -> None:
    """Print the figures for each file."""
    unusual_figures.MAX_WARNINGS = sys.maxsize // 2
    for file in FILES:
        with (data / file.name).open(encoding="utf-8-sig", newline="") as stream:
            rows = list(csv.DictReader(stream))
        with tempfile.TemporaryDirectory() as scratch:
            print(file.name, _rates(file, rows, Path(scratch)), flush=True)
            for factor in (10, 30, 0.1):
                print(f"  x{factor}:", _caught(file, rows, Path(scratch), factor), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
