"""The whole-dataset files, each made once for a snapshot and kept in its folder."""

import gzip
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cdc_ld.export import EXPORT_FORMATS
from cdc_ld.export.selection import Selection
from cdc_ld.files import replacing
from cdc_ld.kinds.registry import DAILY, WEEKLY, Kind
from cdc_ld.store.locks import exclusively
from cdc_ld.store.source import Source


@dataclass(frozen=True, slots=True)
class Download:
    name: str
    title: str
    use: str
    format: str
    kind: Kind | None = None
    """The one kind of report that it holds; None if it holds everything."""

    @property
    def is_gzipped(self) -> bool:
        return self.name.endswith(".gz")

    @property
    def content_type(self) -> str:
        return EXPORT_FORMATS[self.format].media_type

    @property
    def media_type(self) -> str:
        return "application/gzip" if self.is_gzipped else self.content_type


_SHEETS, _FRAMES = "For Excel, or any other tool.", "For pandas, R and DuckDB: small and typed."
DOWNLOADS = {
    download.name: download
    for download in (
        Download("records.csv", "Daily records, CDC CSV", _SHEETS, "cdc-csv", DAILY),
        Download("records.parquet", "Daily records, Parquet", _FRAMES, "parquet", DAILY),
        Download("weekly.csv", "Weekly summaries, CSV", _SHEETS, "weekly-csv", WEEKLY),
        Download("weekly.parquet", "Weekly summaries, Parquet", _FRAMES, "weekly-parquet", WEEKLY),
        Download("data.jsonld", "Everything, JSON-LD", "Plain JSON that is also RDF.", "jsonld"),
        Download("data.nt.gz", "Everything, N-Triples", "For a triple store. Gzipped.", "ntriples"),
    )
}


def downloads_for(kinds: Collection[Kind]) -> list[Download]:
    """Those worth offering on a site that has these kinds of report."""
    return [d for d in DOWNLOADS.values() if d.kind is None or d.kind in (kinds or [DAILY])]


def made(download: Download, source: Source, folder: Path) -> Path:
    """The file in `folder`, written now unless this or another process has written it."""
    path = folder / download.name
    if path.exists():
        return path
    folder.mkdir(parents=True, exist_ok=True)
    with exclusively(folder / "lock"):
        if not path.exists():
            for leftover in folder.glob(".*.partial"):
                leftover.unlink()
            with replacing(path) as stream:
                write = EXPORT_FORMATS[download.format].write
                if download.is_gzipped:
                    packed: Any = gzip.GzipFile("", "wb", 5, stream, mtime=0)
                    with packed:
                        write(Selection(source), packed)
                else:
                    write(Selection(source), stream)
    return path
