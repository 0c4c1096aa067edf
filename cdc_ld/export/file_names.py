"""Chooses an export's format and compression by the name of its file."""

import gzip
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import PurePath
from typing import BinaryIO, cast

from cdc_ld.export import EXPORT_FORMATS
from cdc_ld.formats.safe_csv import WORKBOOK_SUFFIXES

_DEFAULT = "cdc-csv"


def _of_type(media_type: str) -> tuple[str, ...]:
    return tuple(name for name, each in EXPORT_FORMATS.items() if each.media_type == media_type)


# The formats that a file with each suffix may hold. The first is the default.
_BY_SUFFIX = {
    ".csv": (_DEFAULT, *_of_type("text/csv")),
    ".parquet": ("parquet", *_of_type("application/vnd.apache.parquet")),
    **dict.fromkeys((".ttl", ".n3", ".trig"), ("turtle", "ntriples")),
    **dict.fromkeys((".nt", ".nq"), ("ntriples",)),
    ".jsonld": ("jsonld",),
    ".json": ("jsonld", "saner"),
    ".xml": ("have",),
}
_OTHER_FORMATS = (
    *(".rdf", ".owl", ".hdt", ".tsv", ".ndjson", ".jsonl", ".geojson", ".yaml", ".yml"),
    *(".html", ".htm", ".pdf", ".arrow", ".feather", ".sqlite", ".db"),
)
_OTHER_PACKINGS = (
    *(".gz", ".gzip", ".bz2", ".bz", ".xz", ".lzma", ".lz", ".lz4", ".lzo", ".zst", ".zstd", ".br"),
    *(".z", ".sz", ".snappy", ".zip", ".7z", ".rar", ".tar", ".tgz", ".tbz2", ".txz"),
)


def format_of_file(
    name: str, chosen: str | None, warn: Callable[[str], None] = lambda text: None
) -> tuple[str, bool]:
    """Return the format to write to a file with this name, and whether to compress it with gzip.

    Raises ValueError if the name promises something that would not be in the file. A format that
    was chosen is written under any format's name, because scripts may rely on that.
    """
    is_gzipped = name.lower().endswith(".gz")
    suffix = PurePath(name.lower().removesuffix(".gz")).suffix
    if suffix in WORKBOOK_SUFFIXES:
        raise ValueError("No format is a workbook. End the name in .csv, which Excel opens.")
    if suffix in _OTHER_PACKINGS:
        raise ValueError(
            f"An export cannot be packed as {suffix}. To compress it, end its name in the format's "
            "suffix and .gz, as in data.nt.gz."
        )
    if suffix in _OTHER_FORMATS and not chosen:
        raise ValueError(f"No format is {suffix}. End the name in one of {' '.join(_BY_SUFFIX)}.")
    fitting = _BY_SUFFIX.get(suffix, (_DEFAULT, *EXPORT_FORMATS))
    if chosen and (chosen not in fitting or suffix in _OTHER_FORMATS):
        right = next((each for each, formats in _BY_SUFFIX.items() if chosen in formats), "")
        warn(f"The file's name ends in {suffix}, but it gets the format {chosen}. Name it {right}.")
    return chosen or fitting[0], is_gzipped


def gzipped(stream: BinaryIO, is_wanted: bool) -> AbstractContextManager[BinaryIO]:
    """Return a stream that compresses into `stream`, or else `stream` itself. It stays open."""
    if not is_wanted:
        return nullcontext(stream)
    # With no name and no time, the same content always gives the same bytes.
    return cast(BinaryIO, gzip.GzipFile("", "wb", 5, stream, mtime=0))
