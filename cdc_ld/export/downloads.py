"""The downloads of the whole dataset. Each is written once for a snapshot, and then cached."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from cdc_ld.export import EXPORT_FORMATS, table_format
from cdc_ld.export.file_names import gzipped
from cdc_ld.export.selection import Selection
from cdc_ld.files import make_folder, replacing, write_atomically
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY, TABLES
from cdc_ld.model.reports import Report
from cdc_ld.store.checksums import Checksum, checked_json, checksum_of, parse_checked_json
from cdc_ld.store.documents import is_used
from cdc_ld.store.locks import exclusively
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import Source
from cdc_ld.store.verification import is_intact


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


def write_download(download: Download, source: Source, path: Path) -> Checksum:
    """Write a download to the file `path`, and return its checksum."""
    with replacing(path) as stream, gzipped(stream, download.is_gzipped) as content:
        EXPORT_FORMATS[download.format].write(Selection(source), content)
    return checksum_of(path)


def ensure_download(download: Download, source: Source, folder: Path) -> Path:
    """Return the path of a download in the cache `folder`.

    The file is written first, unless it is there and matches its checksum.
    """
    path, checksum_path = folder / download.name, folder / f"{download.name}.checksum"
    if _is_cached(path, checksum_path):
        return path
    make_folder(folder)
    with exclusively(folder / "lock"):
        if not _is_cached(path, checksum_path):
            for leftover in (*folder.glob(".*.partial"), checksum_path):
                leftover.unlink(missing_ok=True)
            checksum = write_download(download, source, path)
            if isinstance(source, Snapshot):
                source.graph.verify()  # it may have been damaged meanwhile
            write_atomically(checksum_path, checked_json(asdict(checksum)))
    return path


def _is_cached(path: Path, checksum_path: Path) -> bool:
    try:
        return is_intact(path, Checksum(**parse_checked_json(checksum_path.read_bytes())))
    except (OSError, ValueError):
        return False
