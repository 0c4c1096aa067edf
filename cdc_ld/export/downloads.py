"""The downloads of the whole dataset. Each is written once for a snapshot, and then cached."""

import gzip
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cdc_ld.export import EXPORT_FORMATS, table_format
from cdc_ld.export.selection import Selection
from cdc_ld.files import replacing
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY, TABLES
from cdc_ld.model.reports import Report
from cdc_ld.store.documents import is_used
from cdc_ld.store.locks import exclusively
from cdc_ld.store.source import Source


@dataclass(frozen=True, slots=True)
class Download:
    """One file that the site offers for download."""

    name: str
    title: str
    purpose: str
    """What the file is good for, as pages describe it."""
    format: str
    kind: Kind[Report] | None = None
    """The one kind of report that it holds; None if it holds everything."""

    @property
    def is_gzipped(self) -> bool:
        """Return whether the file is compressed with gzip."""
        return self.name.endswith(".gz")

    @property
    def content_type(self) -> str:
        """Return the media type of the content, before any compression."""
        return EXPORT_FORMATS[self.format].media_type

    @property
    def media_type(self) -> str:
        """Return the media type of the file itself."""
        return "application/gzip" if self.is_gzipped else self.content_type


def _table_downloads() -> Iterator[Download]:
    for kind, table in TABLES.items():
        for suffix, label, purpose in (
            ("csv", "CDC CSV" if kind is DAILY else "CSV", "For Excel, or any other tool."),
            ("parquet", "Parquet", "For pandas, R and DuckDB: small and typed."),
        ):
            name, title = f"{table.download}.{suffix}", f"{kind.plural.capitalize()}, {label}"
            yield Download(name, title, purpose, table_format(kind, suffix), kind)


DOWNLOADS = {
    download.name: download
    for download in (
        *_table_downloads(),
        Download("data.jsonld", "Everything, JSON-LD", "Plain JSON that is also RDF.", "jsonld"),
        Download("data.nt.gz", "Everything, N-Triples", "For a triple store. Gzipped.", "ntriples"),
    )
}


def downloads_for(source: Source, among: Iterable[Kind[Report]] = TABLES) -> list[Download]:
    """Return the downloads worth offering: those of everything, and of each table with rows.

    If the site has no other kind `among` those given, the daily table is offered even if empty.
    """
    kinds = [kind for kind in among if kind is not DAILY and is_used(source, kind.day.iri)]
    if not kinds or is_used(source, DAILY.day.iri):
        kinds.append(DAILY)
    return [each for each in DOWNLOADS.values() if each.kind is None or each.kind in kinds]


def ensure_download(download: Download, source: Source, folder: Path) -> Path:
    """Return the path of a download in `folder`, and write it first if no process has yet."""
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
