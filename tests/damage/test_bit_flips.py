"""No flipped bit gives a wrong figure. BIT_FLIPS and BIT_FLIP_SEED choose the flips."""

import csv
import os
import random
from collections import Counter
from contextlib import suppress

import pytest

from cdc_ld import CdcLdError, Site
from cdc_ld.store.folder import DataFolder
from tests.damage.support import CURRENT, DAYS, RELEASED, answer, flip, total
from tests.support import BASE
from tests.web.reading import client_for

FLIPS = int(os.environ.get("BIT_FLIPS", "200"))
SEED = os.environ.get("BIT_FLIP_SEED", "")
RECORD = f"/hospitals/1/records/{DAYS[0]}"


def beds_in_csv(text):
    lines = csv.DictReader(text.lstrip("\ufeff").splitlines())
    return {(row["facilityId"], row["collectionDate"]): int(row["numBeds"]) for row in lines}


def beds_in_record(text):
    [line] = [line for line in text.splitlines() if "/cvdNumBeds>" in line]
    return line.split()[0], int(line.split('"')[1])


def files_by_sort(path):
    """Group the files, so that the few small ones are hit as often as the many large ones."""
    groups = {}
    for file in sorted(path.rglob("*")):
        if file.is_file() and file.stat().st_size:
            sort = file.name if file.suffix == ".json" else file.suffix or file.name[:7]
            place = file.relative_to(path).parts[0], file.parent.name in ("graph", "tables"), sort
            groups.setdefault(place, []).append(file)
    # The parts are the files in which a flipped bit is likeliest to change a figure.
    parts = [[file] for file in sorted(path.rglob("daily-*.parquet"))]
    return [groups[place] for place in sorted(groups)] + parts * 4


@pytest.mark.slow
def test_no_flipped_bit_gives_a_wrong_figure(site):
    pages = {
        None: [
            ("/downloads/records.csv", beds_in_csv, CURRENT),
            (f"{RECORD}.nt", beds_in_record, (f"<{BASE}{RECORD}>", 555)),
        ],
        "v1": [("/releases/v1/records.csv", beds_in_csv, RELEASED)],
    }
    chance, outcomes = random.Random(f"flips{SEED}"), Counter()
    with client_for(site.path) as client:
        client.get("/downloads/records.csv").close()
        description = client.get("/releases/v1.nt").text
        pages["v1"].append(("/releases/v1.nt", str, description))
        groups, server = files_by_sort(site.path), client.application.extensions["cdc-ld"]
        for _ in range(FLIPS):
            file = chance.choice(chance.choice(groups))
            before, bit = file.read_bytes(), chance.randrange(8 * file.stat().st_size)
            flip(file, bit, keeps_time=chance.random() < 0.5)
            is_restarted = chance.random() < 0.5
            if is_restarted:
                server.folder = DataFolder(site.path)
            release = "v1" if "releases" in file.relative_to(site.path).parts else None
            for path, read, expected in pages[release]:
                with client.get(path) as response:
                    outcomes[response.status_code] += 1
                    if response.status_code == 200:
                        assert read(response.text) == expected, (file, bit, path)
            with suppress(CdcLdError):
                engine, found = answer(Site(site.path) if is_restarted else site, release)
                assert found == total(RELEASED if release else CURRENT), (file, bit)
                outcomes[engine] += 1
            file.write_bytes(before)
    # Each way of coping was needed, so the flips did strike.
    assert all(outcomes[each] for each in (200, 503, "duckdb", "oxigraph")), outcomes
    assert answer(Site(site.path)) == ("duckdb", total(CURRENT))
