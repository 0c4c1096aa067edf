"""Times the import of wide and long tables at two sizes, against a plain table."""

import csv
import shutil
from collections import defaultdict
from itertools import product
from pathlib import Path
from statistics import median

from benchmarks import importing
from benchmarks.data import Size, generate
from benchmarks.timing import show
from cdc_ld import Site
from cdc_ld.kinds.daily.terms import CDC_COUNTS
from cdc_ld.store.tables import connect, quoted_path

_RUNS = 3
_COUNTS = ", ".join(field.name for field in CDC_COUNTS)
_HOSPITAL = "facilityId, facilityName, facilityCounty"
# The long table is in order of measure, so no record is complete until the file's last part.
_QUERIES = {
    "long": "FROM long ORDER BY measure, collectionDate, facilityId",
    "wide": f"PIVOT long ON collectionDate USING first(value) GROUP BY {_HOSPITAL}, measure",
}
_MAPPINGS = {
    "long": 'measure_column = "measure"\nvalue_column = "value"\n',
    "wide": 'measure_column = "measure"\nacross = "collectionDate"\n',
}
_SUMS = "SELECT (COUNT(*) AS ?n) (SUM(?b) AS ?sum) { ?r schema:cvdNumBedsOcc ?b }"


def run(scratch: Path, size: Size) -> list[str]:
    """Print each shape's time and memory at `size` and at a tenth of it. Return any faults."""
    sizes = (Size(size.hospitals, size.days // 10), size)
    tables = {each: generate(scratch / str(each.records), each)[0] for each in sizes}
    files = {each: {"plain": (plain,), **_reshaped(plain)} for each, plain in tables.items()}
    results: dict[tuple[str, Size], list[tuple[float, float]]] = defaultdict(list)
    faults, site = [], scratch / "site"
    # The sizes alternate, so that a slow spell of the machine does not fall on one of them alone.
    for _, name, each in product(range(_RUNS), files[size], sizes):
        timed = importing.in_own_process(importing.cdc_ld_import, site, *files[each][name])
        results[name, each].append(timed)
        [row] = Site(site).query(_SUMS)
        if tuple(term.toPython() for term in row) != _count_and_sum(tables[each]):
            faults.append(f"The {name} table of {each.records:,} records gave other figures.")
        shutil.rmtree(site)
    seconds = {key: median(time for time, _ in runs) for key, runs in results.items()}
    rows = []
    for name in files[size]:
        tenth, whole = (seconds[name, each] for each in sizes)
        memory = max(peak for _, peak in results[name, size])
        rows.append([name, tenth, whole, whole / tenth, whole / seconds["plain", size], memory])
    columns = ["", "a tenth, s", "whole, s", "times the tenth", "times plain", "peak MB"]
    show(f"Other shapes, {size.records:,} records", columns, rows)
    return faults


def _count_and_sum(plain: Path) -> tuple[int, int]:
    with plain.open(newline="") as stream:
        occupied = [int(row["numBedsOcc"]) for row in csv.DictReader(stream)]
    return len(occupied), sum(occupied)


def _reshaped(plain: Path) -> dict[str, tuple[Path, Path]]:
    """Write the records in each other shape, and return each table with its mapping."""
    importing.in_own_process(_write_tables, plain)  # or its memory would count as the import's
    for name, keys in _MAPPINGS.items():
        plain.with_name(f"{name}.toml").write_text(keys)
    return {n: (plain.with_name(f"{n}.csv"), plain.with_name(f"{n}.toml")) for n in _MAPPINGS}


def _write_tables(plain: Path) -> float:
    with connect(2000, plain.with_name("spill")) as database:
        database.execute(
            f"CREATE TABLE long AS UNPIVOT (FROM read_csv({quoted_path(plain)})) "
            f"ON {_COUNTS} INTO NAME measure VALUE value"
        )
        for name, query in _QUERIES.items():
            database.execute(f"COPY ({query}) TO {quoted_path(plain.with_name(f'{name}.csv'))}")
    return 0
