"""Makes each input a plain file of bounded size, which a reader can go through more than once."""

import gzip
import tempfile
import zlib
from pathlib import Path
from typing import IO

from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError

_CHUNK = 1 << 20


def too_large(name: str, what: str, limit: int, setting: str) -> UnreadableError:
    return UnreadableError(
        name, f"{what} more than {limit >> 20:,} MB. Split it, or raise the setting {setting}."
    )


def settled(file: InputFile, limits: Limits, scratch: Path) -> InputFile:
    """The file itself, or a copy of it in `scratch` if it is a pipe."""
    oversize = too_large(file.name, "the file is", limits.file_bytes, "max_file_mb")
    if not file.path.is_file():
        with file.path.open("rb") as stream:
            return InputFile(file.name, _copy(stream, scratch, limits.file_bytes, oversize))
    if file.path.stat().st_size > limits.file_bytes:
        raise oversize
    return file


def unpacked(file: InputFile, limits: Limits, scratch: Path) -> InputFile:
    """The file itself, or its content in `scratch` if it is gzip."""
    with file.path.open("rb") as stream:
        if stream.read(2) != b"\x1f\x8b":
            return file
    oversize = too_large(file.name, "it unpacks to", limits.unpacked_bytes, "max_unpacked_mb")
    try:
        with gzip.open(file.path) as packed:
            return InputFile(file.name, _copy(packed, scratch, limits.unpacked_bytes, oversize))
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise UnreadableError(
            file.name, f"the gzip file is damaged or cut short: {error}"
        ) from None


def _copy(
    source: IO[bytes] | gzip.GzipFile, scratch: Path, limit: int, oversize: Exception
) -> Path:
    with tempfile.NamedTemporaryFile(dir=scratch, delete=False) as copy:
        while chunk := source.read(_CHUNK):
            if copy.tell() + len(chunk) > limit:
                raise oversize
            copy.write(chunk)
    return Path(copy.name)
