"""What the server's main process does in the background: it adds checksums, and verifies files."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.config import dictConfig
from pathlib import Path

from cdc_ld.admin.check_files import add_checksums, lacks_checksums
from cdc_ld.model.errors import CdcLdError
from cdc_ld.settings import Settings
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.health import site_health
from cdc_ld.web.server.logs import log_config

SCRUB_SECONDS = 3600
_FIRST_SCRUB_SECONDS = 60
_log = logging.getLogger(__name__)


@contextmanager
def upkeep(path: Path, settings: Settings) -> Iterator[None]:
    """Look after the data folder `path` until the block ends. A replica has none."""
    stopped, upgrade = threading.Event(), None
    if not settings.endpoint:
        threading.Thread(target=_scrub_regularly, args=(path, stopped), daemon=True).start()
        with suppress(CdcLdError, OSError):  # requests and the health check report it
            if os.access(path, os.W_OK) and lacks_checksums(DataFolder(path)):
                # A process, because it can be killed in mid-work when the server stops.
                arguments = (path, settings.log_format)
                upgrade = multiprocessing.Process(target=_upgrade, args=arguments, daemon=True)
                upgrade.start()
    try:
        yield
    finally:
        stopped.set()
        if upgrade:
            upgrade.kill()
            upgrade.join()


def _upgrade(path: Path, log_format: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole process group
    dictConfig(log_config(log_format))
    try:
        for problem in add_checksums(DataFolder(path)):
            _log.warning("%s", problem)
    except (CdcLdError, OSError, RuntimeError) as error:
        _log.error("The data folder could not be given checksums: %s", error)


def _scrub_regularly(path: Path, stopped: threading.Event) -> None:
    pause = _FIRST_SCRUB_SECONDS
    while not stopped.wait(pause):
        scrub(path)
        pause = SCRUB_SECONDS


def scrub(path: Path) -> None:
    """Read every file that has a checksum, and log any damage.

    Reading a damaged file also marks it, so that the other processes stop using it.
    """
    folder = DataFolder(path)
    try:
        if site_health(folder.current(), folder.releases, is_thorough=True).is_degraded:
            _log.error("Tables or releases in %s are damaged. Run `cdc-ld check`.", path)
    except (CdcLdError, OSError) as error:
        _log.error("%s", error)
