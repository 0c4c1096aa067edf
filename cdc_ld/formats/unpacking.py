"""Turns each input into a regular, uncompressed file of limited size.

A reader can then read it more than once.
"""

import gzip
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO

from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError

_CHUNK = 1 << 20
# Real tables compress by a factor of 10 to 50, and a decompression bomb by about 1,000.
_MAX_COMPRESSION_RATIO = 250
_HARMLESS_BYTES = 32 << 20


def too_large(name: str, what: str, limit: int, setting: str) -> UnreadableError:
    """Return the error for a file over `limit` bytes, which names the setting to raise."""
    return UnreadableError(
        name,
        "too-large",
        f"{what} more than {limit >> 20:,} MB. Split it, or raise the setting {setting}.",
    )


def refuse_bomb(name: str, packed_bytes: int, unpacked_bytes: int) -> None:
    """Raise `UnreadableError` if the sizes are those of a decompression bomb."""
    if unpacked_bytes > max(_HARMLESS_BYTES, packed_bytes * _MAX_COMPRESSION_RATIO):
        raise UnreadableError(
            name,
            "too-large",
            f"it unpacks to more than {_MAX_COMPRESSION_RATIO} times its size, which no real table "
            "does. If it is one, import it as plain CSV.",
        )


def as_regular_file(file: InputFile, limits: Limits, scratch: Path) -> InputFile:
    """Return the file, or a copy in `scratch` if it is a pipe. Enforce the file size limit."""

    def check(size: int) -> None:
        if size > limits.file_bytes:
            raise too_large(file.name, "the file is", limits.file_bytes, "max_file_mb")

    if not file.path.is_file():
        with file.path.open("rb") as stream:
            return InputFile(file.name, copy_stream(stream, scratch, check))
    check(file.path.stat().st_size)
    return file


def unpacked(
    file: InputFile, limits: Limits, scratch: Path, also_check: Callable[[int], None] | None = None
) -> InputFile:
    """Return the file, or a decompressed copy in `scratch` if it is gzip.

    `also_check` is called with the copy's size as it grows.
    """
    with file.path.open("rb") as stream:
        if stream.read(2) != b"\x1f\x8b":
            return file

    def check(size: int) -> None:
        if also_check:
            also_check(size)
        if size > limits.unpacked_bytes:
            raise too_large(file.name, "it unpacks to", limits.unpacked_bytes, "max_unpacked_mb")
        # Compare with the bytes read so far, so that a large bomb stops as early as a small one.
        refuse_bomb(file.name, raw.tell(), size)

    try:
        with file.path.open("rb") as raw, gzip.open(raw) as packed:
            return InputFile(file.name, copy_stream(packed, scratch, check))
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise UnreadableError(
            file.name, "damaged-file", f"the gzip file is damaged or cut short: {error}"
        ) from None


def copy_stream(
    source: IO[bytes] | gzip.GzipFile, scratch: Path, check: Callable[[int], None]
) -> Path:
    """Copy a stream to a new file in `scratch`, calling `check` with the size as it grows."""
    with tempfile.NamedTemporaryFile(dir=scratch, delete=False) as copy:
        while chunk := source.read(_CHUNK):
            check(copy.tell() + len(chunk))
            copy.write(chunk)
    return Path(copy.name)
