"""Measures the shared strings of an xlsx workbook, which calamine copies into every cell."""

import zipfile

from cdc_ld.formats.table.workbooks.xml import Attributes, parse_member
from cdc_ld.formats.unpacking import too_large
from cdc_ld.model.entry import InputFile, Limits

MEMBER = "xl/sharedstrings.xml"


class SharedStrings:
    """The length of each shared string, and of all the copies that the cells ask for."""

    def __init__(self, file: InputFile, limits: Limits) -> None:
        self._file, self._limit = file, limits.document_bytes
        self._lengths: list[int] = []
        self._copied = 0

    def measure(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
        """Read the length of each string."""
        lengths = self._lengths

        def start(tag: str, attributes: Attributes) -> None:
            if tag.rpartition(":")[2] == "si":
                lengths.append(0)

        def text(text: str) -> None:
            if lengths:
                lengths[-1] += len(text)

        parse_member(archive, member, start, None, text)

    def use(self, index: str) -> None:
        """Count a cell that holds a string. Raises `UnreadableError` at the limit."""
        number = int(index) if index.isdecimal() else 0  # as calamine reads it
        if number < len(self._lengths):
            self._copied += self._lengths[number]
        if self._copied > self._limit:
            what = "the text in its cells is"
            raise too_large(self._file.name, what, self._limit, "max_document_mb")
