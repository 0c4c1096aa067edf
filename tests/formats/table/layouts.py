"""Writes one set of records in each shape of table, and a table in each container."""

import gzip
import io
import json
import zipfile

from tests.formats.tables import as_ods, as_text, as_xls, as_xlsx

MEASURES = {"numBeds": "Beds", "numBedsOcc": "Occupied", "numICUBeds": "ICU beds"}
"""A record is a hospital's id, a day, and a value or None for each of these."""

_ID, _DAY = 'facilityId = "Code"\n', 'collectionDate = "Day"\n'
_FIGURES = "".join(f'{field} = "{name}"\n' for field, name in MEASURES.items())
_NAMES = list(MEASURES.values())


def _axes(records):
    return sorted({r[0] for r in records}), sorted({r[1] for r in records})


def _lookup(records):
    found = {(code, day): figures for code, day, *figures in records}
    return lambda code, day: found.get((code, day), [None] * len(MEASURES))


def _over(group):
    """Return a group's header, with a blank for each further column that it covers."""
    return [group, *[None] * (len(MEASURES) - 1)]


def flat(records, rng):
    return f"[columns]\n{_ID}{_DAY}{_FIGURES}", [["Code", "Day", *_NAMES], *records]


def by_letter(records, rng):
    fields = ("facilityId", "collectionDate", *MEASURES)
    lines = "".join(f'{field} = "column {"ABCDE"[n]}"\n' for n, field in enumerate(fields))
    return f"header_row = 1\n[columns]\n{lines}", [list("vwxyz"), *records]


def two_header_rows(records, rng):
    figures = 'numBeds = "All / Open"\nnumBedsOcc = "All / Used"\nnumICUBeds = "ICU / Open"'
    head = [["Code", "Day", "All", None, "ICU"], [None, None, "Open", "Used", "Open"]]
    return f"[columns]\n{_ID}{_DAY}{figures}", [*head, *records]


def long(records, rng):
    rows = [[*r[:2], name, r[2 + n]] for r in records for n, name in enumerate(_NAMES)]
    rng.shuffle(rows)
    keys = 'measure_column = "What"\nvalue_column = "Value"'
    return f"{keys}\n[columns]\n{_ID}{_DAY}{_FIGURES}", [["Code", "Day", "What", "Value"], *rows]


def dates_across(records, rng):
    (codes, days), of = _axes(records), _lookup(records)
    rows = [[c, name, *(of(c, d)[n] for d in days)] for n, name in enumerate(_NAMES) for c in codes]
    keys = 'across = "collectionDate"\nmeasure_column = "What"'
    return f"{keys}\n[columns]\n{_ID}{_FIGURES}", [["Code", "What", *days], *rows]


def dates_over_measures(records, rng):
    (codes, days), of = _axes(records), _lookup(records)
    head = [[None, *(cell for d in days for cell in _over(d))], ["Code", *_NAMES * len(days)]]
    rows = [[code, *(value for day in days for value in of(code, day))] for code in codes]
    return f'across = "collectionDate"\n[columns]\n{_ID}{_FIGURES}', [*head, *rows]


def hospitals_across(records, rng):
    (codes, days), of = _axes(records), _lookup(records)
    rows = [[d, name, *(of(c, d)[n] for c in codes)] for d in days for n, name in enumerate(_NAMES)]
    keys = 'across = "facilityId"\nmeasure_column = "What"'
    return f"{keys}\n[columns]\n{_DAY}{_FIGURES}", [["Day", "What", *codes], *rows]


def hospitals_over_measures(records, rng):
    (codes, days), of = _axes(records), _lookup(records)
    head = [["Day", *(cell for c in codes for cell in _over(c))], [None, *_NAMES * len(codes)]]
    rows = [[day, *(value for code in codes for value in of(code, day))] for day in days]
    return f'across = "facilityId"\n[columns]\n{_DAY}{_FIGURES}', [*head, *rows]


def wards(records, rng):
    rows = []
    for code, day, *figures in records:
        east = [value and rng.randint(0, value) for value in figures]
        west = [value and value - part for value, part in zip(figures, east, strict=True)]
        rows += [[code, day, "East", *east], [code, day, "West", *west]]
    rng.shuffle(rows)
    head = ["Code", "Day", "Ward", *_NAMES]
    return f'sum_over = "Ward"\n[columns]\n{_ID}{_DAY}{_FIGURES}', [head, *rows]


def long_wards(records, rng):
    _, (_, *rows) = wards(records, rng)
    lines = [[*row[:3], name, row[3 + n]] for n, name in enumerate(_NAMES) for row in rows]
    keys = 'sum_over = "Ward"\nmeasure_column = "What"\nvalue_column = "Value"'
    head = ["Code", "Day", "Ward", "What", "Value"]
    return f"{keys}\n[columns]\n{_ID}{_DAY}{_FIGURES}", [head, *lines]


ONE_HEADER_ROW = (flat, by_letter, long, dates_across, hospitals_across, wards, long_wards)
SHAPES = (*ONE_HEADER_ROW, two_header_rows, dates_over_measures, hospitals_over_measures)


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def _objects(grid):
    return [dict(zip(map(str, grid[0]), row, strict=True)) for row in grid[1:]]


def _json(value):
    return json.dumps(value, default=str)


def socrata(grid):
    return _json([{key: str(v) for key, v in o.items() if v is not None} for o in _objects(grid)])


def ckan(grid):
    fields = [{"id": str(name), "type": "text"} for name in grid[0]]
    result = {"fields": fields, "records": _objects(grid), "total": len(grid) - 1}
    return _json({"success": True, "result": result})


def arcgis(grid):
    fields = [{"name": str(name), "type": "esriFieldTypeString"} for name in grid[0]]
    return _json({"fields": fields, "features": [{"attributes": o} for o in _objects(grid)]})


GRIDS = {
    "beds.csv": as_text,
    "beds.tsv": lambda grid: as_text(grid, delimiter="\t"),
    "beds.csv.gz": lambda grid: gzip.compress(as_text(grid).encode()),
    "beds.xlsx": as_xlsx,
    "beds.xls": as_xls,
    "beds.ods": as_ods,
    "beds.zip": lambda grid: zipped({"tables/beds.xlsx": as_xlsx(grid)}),
}
"""The containers that hold any table, by the name of the file."""
RECORD_LISTS = {"socrata.json": socrata, "ckan.json": ckan, "arcgis.json": arcgis}
"""The containers that hold only a table with one header row."""
