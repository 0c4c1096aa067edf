"""Reads the XML members of an xlsx or ods workbook, within the limits on size."""

import zipfile
from collections.abc import Callable, Iterable
from xml.parsers import expat

from python_calamine import PasswordError

from cdc_ld.formats.unpacking import refuse_bomb, too_large
from cdc_ld.model.entry import InputFile, Limits

Attributes = dict[str, str]


def check_members(file: InputFile, members: Iterable[zipfile.ZipInfo], limits: Limits) -> None:
    """Raise if these members of a workbook are too large together, or have a password."""
    size = 0
    for member in members:
        size += member.file_size
        if member.flag_bits & 1:
            raise PasswordError
    if size > limits.document_bytes:
        what = "unpacked, the workbook is"
        raise too_large(file.name, what, limits.document_bytes, "max_document_mb")
    refuse_bomb(file.name, file.path.stat().st_size, size)


def parse_member(
    archive: zipfile.ZipFile,
    member: str | zipfile.ZipInfo,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Call the handlers for each tag and text in a member. Tags keep their prefixes."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = _refuse_entity
    with archive.open(member) as content:
        parser.ParseFile(content)


def _refuse_entity(*_: object) -> None:
    raise ValueError("its XML declares an entity")
