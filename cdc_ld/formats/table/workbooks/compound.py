"""Checks the container of an xls workbook for the loops that xlrd would follow for ever."""

import io
import struct
from typing import Any

from xlrd.compdoc import CompDoc

_LINKS = struct.Struct("<68x3i48x")  # a directory entry's two siblings and child


class _CheckedDocument(CompDoc):  # type: ignore[misc]
    """A compound document that checks each stream as xlrd reads it."""

    def _get_stream(
        self,
        memory: bytes,
        base: int,
        table: list[int],
        size: int,
        start: int,
        *more: Any,
        **named: Any,
    ) -> Any:
        sector = start
        for _ in range(len(table) + 1):
            if not 0 <= sector < len(table):
                break
            sector = table[sector]
        else:
            raise ValueError("its sectors form a loop")
        stream = super()._get_stream(memory, base, table, size, start, *more, **named)
        if named.get("name") == "directory":
            entries = _LINKS.iter_unpack(stream[: len(stream) - len(stream) % _LINKS.size])
            links = [link for own in entries for link in own if link > 0]
            if len(set(links)) < len(links):
                raise ValueError("its directory lists an entry twice")
        return stream


def check_container(content: bytes) -> None:
    """Raise ValueError if the file's sectors or directory loop, or xlrd's error for damage."""
    document = _CheckedDocument(content, logfile=io.StringIO())
    for name in ("Workbook", "Book"):
        if document.locate_named_stream(name)[0]:
            return
