"""Reads from an HTTP request the files that `publish` takes."""

import re
import shutil
from pathlib import Path
from typing import IO

from flask import request
from werkzeug.exceptions import RequestEntityTooLarge

from cdc_ld.model.entry import InputFile
from cdc_ld.model.text import clean_text
from cdc_ld.settings import MB
from cdc_ld.web.context import state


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
