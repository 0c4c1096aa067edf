"""Runs the application under Granian, a production server."""

import logging
import multiprocessing
import os
import shutil
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from flask import Flask
from granian.constants import HTTPModes, Interfaces
from granian.log import LogLevels
from granian.server import Server

from cdc_ld.model.advice import option
from cdc_ld.model.errors import CdcLdError
from cdc_ld.settings import load_settings
from cdc_ld.store.locks import lock_shared
from cdc_ld.web.app import build_app
from cdc_ld.web.http.concurrency import ANONYMOUS_FORMS, SUBMISSIONS
from cdc_ld.web.metrics import SHARED_FOLDER
from cdc_ld.web.server.background import upkeep
from cdc_ld.web.server.logs import log_config, log_uncaught_errors
from cdc_ld.web.server.signals import wake_main_thread_on_stop
from cdc_ld.web.uploads.isolation import upload_workers

_THREADS_FOR_PAGES = 64
_OTHER_THREADS = SUBMISSIONS.size + ANONYMOUS_FORMS.size + _THREADS_FOR_PAGES
_log = logging.getLogger(__name__)


def run_server(path: Path, overrides: Mapping[str, Any]) -> None:
    """Serve the site until SIGTERM or SIGINT, then finish the requests in flight."""
    settings = load_settings(path, overrides)
    address = _free_address(settings.host, settings.port)
    build_app(path, overrides)  # a fault in the folder or the settings shows here, not in a worker
    # A forked worker would inherit RocksDB's locks without the threads that hold them.
    multiprocessing.set_start_method("spawn", force=True)
    server = Server(
        "cdc-ld",
        address=address,
        port=settings.port,
        interface=Interfaces.WSGI,
        http=HTTPModes.http1,
        websockets=False,
        workers=settings.workers,
        # Each query or submission that runs or waits holds a thread. Pages have more.
        blocking_threads=settings.query_workers + settings.query_queue + _OTHER_THREADS,
        respawn_failed_workers=True,
        workers_kill_timeout=settings.stop_timeout,
        log_level=LogLevels.error,
        log_dictconfig=log_config(settings.log_format),
    )
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    served, url = settings.endpoint.partition("?")[0] or path, f"http://{host}:{settings.port}/"
    start = {"fields": {"event": "start", "url": url}}
    server.on_startup(
        lambda: _log.info("Serving %s at %s (Ctrl-C stops it).", served, url, extra=start)
    )
    wake_main_thread_on_stop()
    try:
        with _temporary_folder() as scratch, upkeep(path, settings):
            loader = partial(_worker_app, path, dict(overrides), scratch)
            server.serve(target_loader=loader, wrap_loader=False)
    finally:
        _log.info("Stopped.", extra={"fields": {"event": "stop"}})


@contextmanager
def _temporary_folder() -> Iterator[str]:
    """Yield the workers' TMPDIR. Removing it clears even a killed worker's uploads."""
    with ExitStack() as stack:
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="cdc-ld-serve-", ignore_cleanup_errors=True)
        )
        if sys.platform != "win32":  # systemd clears old files from /tmp, unless they are locked
            descriptor = os.open(scratch, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            lock_shared(descriptor)
        os.environ["TMPDIR"] = os.environ[SHARED_FOLDER] = scratch
        yield scratch


def _free_address(host: str, port: int) -> str:
    """Return the host's IP address, or raise CdcLdError if the port is in use.

    Without this check, Granian would share a port with another Granian, and each would get some of
    the requests.
    """
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0])
        socket.create_server((str(address[0]), port), family=family).close()
    except (OSError, OverflowError) as error:
        raise CdcLdError(
            f"Cannot listen on {host} port {port}: {error}. Choose another with {option('port')}."
        ) from None
    return str(address[0])


def _worker_app(path: Path, overrides: Mapping[str, Any], scratch: str) -> Flask:
    log_uncaught_errors()
    wake_main_thread_on_stop()
    threading.Thread(target=_end_with_parent, args=(scratch,), daemon=True).start()
    app = build_app(path, overrides)
    site = app.extensions["cdc-ld"]
    site.metrics.root_process = os.getppid()
    site.pool.warm_up()
    with suppress(CdcLdError, OSError):  # a submission meets the same error, and reports it
        if not site.remote and site.tokens.active():
            upload_workers().warm_up(1)
    return app


def _end_with_parent(scratch: str) -> None:
    """Exit when the parent process ends, so that a killed server leaves no worker on its port."""
    if parent := multiprocessing.parent_process():
        parent.join()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)
