"""Reads from an HTTP request the files and options that `publish` takes."""

import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

from flask import request
from werkzeug.exceptions import BadRequest, RequestEntityTooLarge

from cdc_ld.formats.registry import FORMATS
from cdc_ld.formats.table.mapping import candidate_mappings
from cdc_ld.model.entry import DateOrder, InputFile, ReadOptions
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.identifiers import given_identifier
from cdc_ld.model.text import clean_text
from cdc_ld.settings import MB
from cdc_ld.store.tokens import Token
from cdc_ld.web.context import state

OPTIONS = ("hospital", "format", "mapping", "date-order")
_ORDERS: dict[str, DateOrder] = {"mdy": "mdy", "dmy": "dmy"}


def limit_body() -> None:
    """Limit the request's body to `max_upload_mb`. Raises a 413 error if it declares more."""
    request.max_content_length = state().settings.max_upload_mb * MB
    if (request.content_length or 0) > request.max_content_length:
        raise too_large()


def too_large() -> RequestEntityTooLarge:
    """Return the 413 error for an upload that is over the limit."""
    limit = state().settings.max_upload_mb
    return RequestEntityTooLarge(
        f"An upload may be up to {limit:,} MB. Gzip the file, or split it."
    )


def save_parts(folder: Path) -> list[InputFile]:
    """Save the files of a multipart body in `folder`, skipping file fields that were left empty."""
    parts = [part for _, part in request.files.items(multi=True) if part.filename]
    return [_save(p.stream, p.filename or "", folder / str(n)) for n, p in enumerate(parts)]


def save_body(folder: Path, name: str) -> InputFile:
    """Save the request's whole body as one file in `folder`."""
    file = _save(request.stream, name, folder / "0")
    # A chunked body has no length to check beforehand, and Werkzeug just stops at the limit.
    if request.content_length is None and file.path.stat().st_size == request.max_content_length:
        raise too_large()
    return file


def _save(stream: IO[bytes], name: str, path: Path) -> InputFile:
    with path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return InputFile(clean_text(re.split(r"[/\\]", name)[-1])[:200] or "upload", path)


def read_options(given: Mapping[str, str], token: Token) -> ReadOptions:
    """Return the ReadOptions that a request's parameters give. Raises a 400 error for a bad one.

    If the token is for one hospital, that hospital is the default.
    """
    site = state()
    chosen = {name: given.get(name, "").strip() or None for name in OPTIONS}
    # A mapping is chosen by name. A path would let the sender read this machine's files.
    mappings = [mapping.name for mapping in candidate_mappings(None, site.folder.mappings)]
    choices: dict[str, Sequence[str]] = {
        "format": list(FORMATS),
        "mapping": mappings,
        "date-order": list(_ORDERS),
    }
    for name, allowed in choices.items():
        if chosen[name] not in (None, *allowed):
            raise BadRequest(f"{name} must be one of {', '.join(allowed)}.")
    try:
        hospital = given_identifier(chosen["hospital"]) if chosen["hospital"] else None
    except CdcLdError as error:
        raise BadRequest(str(error)) from None
    if hospital is None and token.hospitals and len(token.hospitals) == 1:
        hospital = token.hospitals[0]
    return ReadOptions(
        limits=site.settings.limits,
        hospital=hospital,
        format=chosen["format"],
        mapping=chosen["mapping"],
        date_order=_ORDERS.get(chosen["date-order"] or ""),
    )
