"""Unpacks a zip file as if it were a folder. A member's name is never used as a path."""

import hashlib
import io
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from cdc_ld.formats.unpacking import copy_stream, refuse_bomb, too_large, unpacked
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, printable, quoted
from cdc_ld.model.text import clean_text

MAX_MEMBERS = 10_000
_MAX_INDEX_BYTES = 8 << 20
_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")  # the second is an empty zip file
_DOCUMENT_MEMBERS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
# Python sets no limit on how much one read of bzip2 or LZMA may unpack.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OSError)
_ENCRYPTED_FLAG, _UTF8_FLAG = 0x1, 0x800


def is_ignored(parts: Sequence[str]) -> bool:
    """Return whether a path in a folder is hidden, a lock file of Office, or macOS's metadata."""
    return any(part.startswith((".", "~$")) or part == "__MACOSX" for part in parts)


def skipped_file(name: str) -> Problem:
    """Return the warning for a file in a folder whose suffix no format has."""
    note = "it is skipped: its name ends in no suffix that cdc-ld reads."
    return SourceLocation(name).warning("skipped-file", note)


def is_archive(file: InputFile) -> bool:
    """Return whether a file is a zip of files. A workbook or other document is not."""
    if not _is_zip(file):
        return False
    try:
        with _opened(file) as archive:
            return _DOCUMENT_MEMBERS.isdisjoint(archive.namelist())
    except _DAMAGE:
        return file.name.lower().endswith(".zip")


def archive_members(
    file: InputFile, limits: Limits, scratch: Path, is_readable: Callable[[str], bool]
) -> list[InputFile | Problem]:
    """Unpack a zip file into `scratch`, and return its members in order of name.

    A member whose name `is_readable` refuses gives a warning instead. The limits apply to all the
    members together.
    """
    found: list[InputFile | Problem] = []
    try:
        with _opened(file) as archive:
            members = _by_name(file, archive)
            total = _Total(file, limits)
            total.add(sum(about.file_size for name, about in members.items() if is_readable(name)))
            for name, about in sorted(members.items()):
                if is_readable(name):
                    found.append(_extract(archive, about, name, total, scratch))
                else:
                    found.append(skipped_file(name))
    except zipfile.BadZipFile as error:
        raise _damaged(file.name, error) from None
    if not any(isinstance(each, InputFile) for each in found):
        raise UnreadableError(file.name, "no-data", "the zip file holds no file that cdc-ld reads.")
    return found


def _is_zip(file: InputFile) -> bool:
    with file.path.open("rb") as stream:
        return stream.read(4) in _SIGNATURES


@contextmanager
def _opened(file: InputFile) -> Iterator[zipfile.ZipFile]:
    """Open a zip file. Raises BadZipFile if it is damaged."""

    class Guarded(io.BufferedReader):
        """A stream that refuses a huge index, which zipfile would read and parse at once."""

        def read(self, size: int | None = -1) -> bytes:
            """Return up to `size` bytes."""
            if (size or 0) > _MAX_INDEX_BYTES:
                raise _too_many_members(file)
            return super().read(size)

    with Guarded(io.FileIO(file.path)) as stream:
        try:
            archive = zipfile.ZipFile(stream)
        except _DAMAGE as error:
            raise zipfile.BadZipFile(error) from None
        with archive:
            yield archive


def _too_many_members(file: InputFile) -> UnreadableError:
    reason = f"the zip file holds more than {MAX_MEMBERS:,} files. Split it."
    return UnreadableError(file.name, "too-large", reason)


def _damaged(name: str, error: Exception) -> UnreadableError:
    reason = f"the zip file is damaged or cut short ({printable(str(error)[:200])})."
    return UnreadableError(name, "damaged-file", reason)


def _by_name(file: InputFile, archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """Return the members that a folder would show, by names such as `archive.zip/member.csv`."""
    members: dict[str, zipfile.ZipInfo] = {}
    for about in archive.infolist():
        path = about.orig_filename.replace("\\", "/")
        if not about.flag_bits & _UTF8_FLAG:
            with suppress(UnicodeError):  # macOS writes UTF-8 without saying so
                path = path.encode("cp437").decode()
        if path.endswith("/"):
            continue
        parts = [part for part in path.split("/") if part not in ("", ".")]
        if not parts or ".." in parts or re.search(r"^/|^[A-Za-z]:/|[\x00-\x1f]", path):
            raise UnreadableError(
                file.name,
                "unsupported-content",
                f"the name {quoted(path)} is no plain path inside the zip file. "
                "Zip the files again, from the folder that holds them.",
            )
        if is_ignored(parts):
            continue
        name = f"{file.name}/{clean_text('/'.join(parts))}"
        if members.setdefault(name, about) is not about:
            reason = f"the zip file holds two files named {quoted(path)}. Rename or remove one."
            raise UnreadableError(file.name, "damaged-file", reason)
    if len(members) > MAX_MEMBERS:
        raise _too_many_members(file)
    return members


class _Total:
    """The size of everything that one zip file unpacks to."""

    def __init__(self, file: InputFile, limits: Limits) -> None:
        self.file, self.limits = file, limits
        self._size = 0

    def check(self, more: int) -> None:
        """Raise `UnreadableError` if `more` bytes would pass a limit."""
        name, limit = self.file.name, self.limits.unpacked_bytes
        if self._size + more > limit:
            raise too_large(name, "it unpacks to", limit, "max_unpacked_mb")
        refuse_bomb(name, self.file.path.stat().st_size, self._size + more)

    def add(self, more: int) -> None:
        """Check and count `more` bytes."""
        self.check(more)
        self._size += more


def _extract(
    archive: zipfile.ZipFile, about: zipfile.ZipInfo, name: str, total: _Total, scratch: Path
) -> InputFile:
    _refuse_unsupported(about, name)
    try:
        with archive.open(about) as content:  # this enforces the checksum and the declared size
            stored = InputFile(name, copy_stream(content, scratch, lambda size: None))
    except _DAMAGE as error:
        raise _damaged(name, error) from None
    plain = unpacked(stored, total.limits, scratch, total.check)
    if plain is not stored:
        stored.path.unlink()
        total.add(plain.path.stat().st_size)
    if is_archive(plain):
        reason = "a zip file inside another is not read. Unpack the outer one."
        raise UnreadableError(name, "unsupported-content", reason)
    if _is_zip(plain):
        with suppress(zipfile.BadZipFile), _opened(plain) as workbook:
            total.add(sum(member.file_size for member in workbook.infolist()))
    # The path is the same each time, so that reading a zip file again takes no more space.
    key = hashlib.sha256(ascii((total.file.path, name)).encode()).hexdigest()
    return InputFile(name, plain.path.replace(scratch / key))


def _refuse_unsupported(about: zipfile.ZipInfo, name: str) -> None:
    if about.flag_bits & _ENCRYPTED_FLAG:
        reason = "it has a password. Zip it again without one."
    elif about.compress_type not in _METHODS:
        reason = "it is compressed by a method other than the usual Deflate. Unpack it first."
    elif stat.S_ISLNK(about.external_attr >> 16):
        reason = "it is a link, and not a file. Zip the file itself."
    else:
        return
    raise UnreadableError(name, "unsupported-content", reason)
