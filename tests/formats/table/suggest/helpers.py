"""Runs the guess on a table that is given as text."""

import csv
import tomllib
from pathlib import Path

from cdc_ld.formats.table import suggest
from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.model.entry import Limits, ReadOptions
from cdc_ld.model.problems import SourceLocation

OPTIONS = ReadOptions(Limits(10**8, 10**8, 10**8, 1000, 10_000))
HOSPITALS = ["Alder General", "Birch Memorial", "Cedar Hospital", "Elm Clinic", "Fir Infirmary"]


def sheets(text, name="table.csv"):
    """Return the one sheet of a CSV text."""
    lines = text.splitlines(keepends=True)
    return [Sheet(SourceLocation(name), lambda: enumerate(csv.reader(lines), 1), ",")]


def file_sheets(path: Path):
    """Return the one sheet of a CSV file."""
    return sheets(path.read_text(encoding="utf-8-sig"), path.name)


def mapping(text, name="table.csv"):
    """Return the suggested mapping, as another TOML parser reads it."""
    return tomllib.loads(suggest.to_toml(suggest.guess(sheets(text, name), OPTIONS)))


def daily(header, *rows):
    """Return a table with these figures, and a hospital and a date in front of each row."""
    lines = (f"{name},2024-03-04,{row}" for name, row in zip(HOSPITALS, rows, strict=False))
    return "\n".join([f"Hospital,Date,{header}", *lines])


def counts(text, name="table.csv"):
    """Return the suggested source of each count."""
    return {f: source for f, source in mapping(text, name)["columns"].items() if "num" in f.lower()}


def records(text, name="table.csv"):
    """Return the preview's records, each as its hospital, its day and its figures by label."""
    table = sheets(text, name)
    shown = suggest.preview(table, suggest.guess(table, OPTIONS), OPTIONS, limit=50)
    assert shown.problems == ()
    return sorted(
        (*row[:2], {k: v for k, v in zip(shown.columns[2:], row[2:], strict=True) if v})
        for row in shown.rows
    )
