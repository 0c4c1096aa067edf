"""The whole dataset as files."""

import os
import threading
from pathlib import Path

from flask import Blueprint, Response, send_file
from werkzeug.exceptions import NotFound

from cdc_ld.export.downloads import DOWNLOADS, ensure_download
from cdc_ld.export.tables import origin_columns
from cdc_ld.model.errors import BusyError
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import Source
from cdc_ld.web.context import per_snapshot, source, state
from cdc_ld.web.data.catalog import schema_dataset, site_downloads
from cdc_ld.web.http.negotiation import negotiate, resource, respond

blueprint = Blueprint("downloads", __name__)
# A request holds a thread while its file is made, and pages need the other threads.
_WAITING = threading.BoundedSemaphore(16)
_origin_columns = per_snapshot(origin_columns)


@resource(blueprint, "/downloads")
def downloads(suffix: str | None) -> Response:
    """Return the list of downloads."""
    return respond(
        negotiate(suffix),
        schema_dataset(),
        source().iris.dataset,
        "downloads.html",
        lambda: {
            "downloads": site_downloads(),
            "origin_columns": _origin_columns(),
            "modified": source().modified,
        },
    )


@blueprint.get("/downloads/<name>")
def download(name: str) -> Response:
    """Return one download. It is cached in the snapshot's folder, if that can be written."""
    if name not in DOWNLOADS:
        raise NotFound(f"There is no download {name}. There are {', '.join(DOWNLOADS)}.")
    data = source()
    if isinstance(data, Snapshot) and os.access(data.path, os.W_OK):
        return send_download(name, data, data.path / "downloads")
    return send_download(name, data, state().temporary_folder(data))


def send_download(name: str, data: Source, folder: Path) -> Response:
    """Return a download as an attachment, first writing it into `folder` if it is not there."""
    if not _WAITING.acquire(blocking=False):
        raise BusyError("The downloads are being made from new data. Try again shortly.")
    try:
        path = ensure_download(DOWNLOADS[name], data, folder)
    finally:
        _WAITING.release()
    media_type = DOWNLOADS[name].media_type
    return send_file(path, media_type, as_attachment=True, etag=f"{data.version}-{name}")
