"""Runs the application under Granian, a production server."""

import multiprocessing
import os
import socket
import threading
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from flask import Flask
from granian.constants import HTTPModes, Interfaces
from granian.log import LogLevels
from granian.server import Server

from cdc_ld.model.errors import CdcLdError
from cdc_ld.settings import load_settings
from cdc_ld.web.app import build_app

_THREADS_FOR_PAGES = 64


def run_server(path: Path, overrides: Mapping[str, Any], say: Callable[[str], None]) -> None:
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
        # Each query that runs or waits holds a thread. Pages have threads beyond those.
        blocking_threads=settings.query_workers + settings.query_queue + _THREADS_FOR_PAGES,
        respawn_failed_workers=True,
        workers_kill_timeout=int(settings.query_timeout) + 5,
        log_level=LogLevels.error,
    )
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    say(f"Serving {settings.endpoint or path} at http://{host}:{settings.port}/ (Ctrl-C stops it).")
    server.serve(target_loader=partial(_worker_app, path, dict(overrides)), wrap_loader=False)


def _free_address(host: str, port: int) -> str:
    """Granian would share a port with another Granian, and each would get some of the requests."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0])
        socket.create_server((str(address[0]), port), family=family).close()
    except (OSError, OverflowError) as error:
        raise CdcLdError(
            f"Cannot listen on {host} port {port}: {error}. Choose another with --port."
        ) from None
    return str(address[0])


def _worker_app(path: Path, overrides: Mapping[str, Any]) -> Flask:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    app = build_app(path, overrides)
    app.extensions["cdc-ld"].pool.warm_up()
    return app


def _end_with_parent() -> None:
    """A server that is killed must not leave a worker holding its port."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
