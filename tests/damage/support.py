"""A small site with known figures, and ways to damage it. Its hospitals are invented."""

import os
import shutil

import duckdb

from cdc_ld import Site
from cdc_ld.store.folder import DataFolder
from tests.support import record, write_csv
from tests.web.reading import command

DAYS = [f"2020-05-{day:02}" for day in range(1, 11)]
RELEASED = {(id, day): 100 * int(id) + 7 * n for id in "123" for n, day in enumerate(DAYS)}
CURRENT = RELEASED | {("1", DAYS[0]): 555}
"""The beds of each hospital and day: in the release v1, and after one correction."""
SUM = "SELECT (SUM(?b) AS ?n) { ?r schema:cvdNumBeds ?b FILTER(?b > 110) }"


def total(beds):
    return sum(n for n in beds.values() if n > 110)


def make_site(folder):
    site = Site(folder / "site")
    site.publish(write_csv(folder / "a.csv", [record(*key, n) for key, n in RELEASED.items()]))
    command(site.path, "release", "v1")
    site.publish(write_csv(folder / "b.csv", [record("1", DAYS[0], 555)]))
    return site.path


def copy_site(source, target):
    shutil.copytree(source, target)
    return Site(target)


def current(site):
    return DataFolder(site.path).current().path


def largest(folder, pattern):
    return max(folder.glob(pattern), key=lambda path: path.stat().st_size)


def flip(path, bit=None, keeps_time=True):
    """Flip one bit in place, by default in the middle. A second call undoes it."""
    before = path.stat()
    offset, place = divmod(before.st_size * 4 if bit is None else bit, 8)
    with path.open("r+b") as stream:
        stream.seek(offset)
        byte = stream.read(1)[0]
        stream.seek(offset)
        stream.write(bytes([byte ^ 1 << place]))
    if keeps_time:
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def falsify(part):
    """Replace a Parquet part with a well-formed one, in which every hospital has one more bed."""
    with duckdb.connect() as database:
        database.execute(
            f"CREATE TABLE t AS SELECT * REPLACE (numBeds + 1 AS numBeds) FROM '{part}'"
        )
        part.unlink()
        database.execute(f"COPY t TO '{part}'")


def answer(site, release=None):
    """Return the engine and the result of SUM."""
    result = site.query(SUM, release=release)
    return result.engine, int(next(iter(result))[0])
