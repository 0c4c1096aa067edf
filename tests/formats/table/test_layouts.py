"""Tests that the same records give the same triples, whatever the table's shape and container."""

import random
from datetime import date, timedelta

import pytest

from cdc_ld import Site
from tests.formats.table import layouts
from tests.formats.table.layouts import GRIDS, MEASURES, ONE_HEADER_ROW, RECORD_LISTS, SHAPES
from tests.formats.tables import as_text, save, triples

COMBINATIONS = [
    *((shape, name, write) for shape in SHAPES for name, write in GRIDS.items()),
    *((shape, name, write) for shape in ONE_HEADER_ROW for name, write in RECORD_LISTS.items()),
]


def invented_records(rng):
    """Return records with gaps in their days and figures. The first has every figure."""
    first = date(2024, 1, 1) + timedelta(days=rng.randrange(700))
    records = []
    for code in rng.sample(range(100, 9999), rng.randint(1, 5)):
        for day in sorted(rng.sample(range(40), rng.randint(1, 6))):
            beds = rng.choice([0, 7, rng.randint(1, 2500)])
            parts = [rng.choice([0, rng.randint(0, beds), *[None] * bool(records)]) for _ in "ab"]
            records.append([code, first + timedelta(days=day), beds, *parts])
    return records


def expected_triples(records):
    """Return the records' dates and counts as triples, worked out from Schema.org's names."""
    names = ["CollectionDate", *(name[0].upper() + name[1:] for name in MEASURES)]
    return {
        (f"/hospitals/{code}/records/{values[0]}", f"http://schema.org/cvd{name}", value)
        for code, *values in records
        for name, value in zip(names, values, strict=True)
        if value is not None
    }


def published(folder, name, content, toml):
    folder.mkdir()
    site = Site(folder / "site")
    site.publish(save(folder, content, name), mapping=save(folder, toml, "my.toml"))
    return triples(site)


def by_day(records):
    """Return a mapping, and a zip that has a table for each day, dated only by its name."""
    toml, (head, *_) = layouts.flat(records, None)
    files = {
        f"beds {day:%b %d %Y}.csv": as_text(
            [[row[0], *row[2:]] for row in (head, *(r for r in records if r[1] == day))]
        )
        for day in {record[1] for record in records}
    }
    undated = toml.replace('collectionDate = "Day"\n', "")
    return layouts.zipped(files), f'date_from = "file name"\n{undated}'


def check(seed, combinations, tmp_path):
    rng = random.Random(seed)
    records = invented_records(rng)
    reference = published(tmp_path / "by-day", "days.zip", *by_day(records))
    stated = {
        (s[s.index("/hospitals/") :], p, o.toPython())
        for s, p, o in reference
        if "/cvd" in p and not p.endswith("FacilityId")
    }
    assert stated == expected_triples(records)
    for number, (shape, name, write) in enumerate(combinations):
        toml, grid = shape(records, rng)
        found = published(tmp_path / str(number), name, write(grid), toml)
        assert found == reference, (shape.__name__, name)


def test_each_shape_and_each_container_gives_the_same_triples(tmp_path):
    containers = list((GRIDS | RECORD_LISTS).items())
    check(0, [(s, *c) for s, c in zip(SHAPES[::-1], containers, strict=True)], tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 5))
def test_every_shape_in_every_container_gives_the_same_triples(seed, tmp_path):
    check(seed, COMBINATIONS[seed % 4 :: 4], tmp_path)
