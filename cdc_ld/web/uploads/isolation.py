"""`Isolation`: reads a sender's files in a worker process, under limits and without any lock."""

import os
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from werkzeug.exceptions import HTTPException

from cdc_ld.formats.table.known_mappings import built_in_mappings
from cdc_ld.model.advice import Caller, advice_for
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.summary import RefusedError, Summary
from cdc_ld.publish.inputs import Input
from cdc_ld.publish.pipeline import Request, publish
from cdc_ld.publish.screening import DryRun, screen, without_callbacks
from cdc_ld.publish.upload_limits import too_large
from cdc_ld.settings import MB, Settings, load_settings
from cdc_ld.web.context import state
from cdc_ld.workers.messages import MAX_RESULT_BYTES, Cause, Job
from cdc_ld.workers.pool import WorkerPool
from cdc_ld.workers.process import StoppedError, Worker

T = TypeVar("T")

_EXPECTED = (CdcLdError, HTTPException, OSError)


def upload_workers() -> WorkerPool:
    """Return this process's pool. A job brings all that it needs, so applications share it."""
    return _pool_of(os.getpid())  # a server that forks must not share its parent's workers


@cache
def _pool_of(pid: int) -> WorkerPool:
    return WorkerPool(partial(Worker, "cdc_ld.web.app", "An upload process", _prepare))


def _prepare() -> None:
    built_in_mappings()


def _call_for(caller: Caller, call: Callable[[], T]) -> T:
    with advice_for(caller):
        return call()


@dataclass(frozen=True, slots=True)
class Isolation:
    """The way in which one request reads its files. No view opens them in the web process."""

    token_id: str
    caller: Caller
    scratch: Path
    """A folder for unencrypted files. It is outside the data folder, and ends with the request."""

    def run(self, inputs: Sequence[Input], call: Callable[[], T]) -> T:
        """Return the result of a call that reads these inputs, made in a worker process.

        The call must be a `partial` of a module's function. Its temporary files are removed
        afterwards. Raises RefusedError if it passes a limit or crashes.
        """
        settings, turns = state().settings, state().upload_turns
        with turns.slot(self.token_id), tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            job = Job(
                partial(_call_for, self.caller, call),
                settings.upload_timeout,
                settings.upload_memory_mb * MB,
                _EXPECTED,
                Path(folder),
                self.scratch,
                settings.upload_disk_mb * MB,
            )
            try:
                result: T = upload_workers().run(job, lambda: turns.has_every_slot(self.token_id))
            except StoppedError as stop:
                name = stop.subject or ", ".join(each.name for each in inputs[:3])
                raise too_large(name, _reason(stop.cause, settings)) from None
        return result

    def dry_run(self, request: Request) -> Summary:
        """Return or raise what `publish` would."""
        _, found = self._screened(request, is_dry_run=True)
        assert found is not None
        return found.replay(request)

    def publish(self, request: Request) -> Summary:
        """Publish a submission. The write lock is taken only once its files have been read."""
        request, found = self._screened(request, is_dry_run=False)
        if found and isinstance(found.result, RefusedError):
            return found.replay(request)
        del found
        started = time.monotonic()
        with state().write_turns.slot(self.token_id):
            wait = request.wait and max(request.wait - (time.monotonic() - started), 0)
            return publish(state().folder, replace(request, wait=wait))

    def _screened(self, request: Request, is_dry_run: bool) -> tuple[Request, DryRun | None]:
        """Return the request with its inputs read, and its dry run if there was one."""
        site, spool = state().folder.path, Path(tempfile.mkdtemp(dir=self.scratch), "entries")
        max_problems = state().settings.max_upload_problems
        request = replace(request, max_problems=max_problems, settings=load_settings(site))
        call = partial(screen, site, without_callbacks(request), spool, is_dry_run)
        return replace(request, spool=spool), self.run(request.inputs, call)


def _reason(cause: Cause, settings: Settings) -> str:
    """Return the message for a file whose reading was stopped."""
    limits = {
        "time": (f"time limit of {settings.upload_timeout:g} s", "upload_timeout"),
        "memory": (f"memory limit of {settings.upload_memory_mb:,} MB", "upload_memory_mb"),
        "disk": (f"limit of {settings.upload_disk_mb:,} MB of temporary files", "upload_disk_mb"),
    }
    if cause in limits:
        limit, setting = limits[cause]
        return f"reading it was stopped at the {limit}. Split it, or raise the setting {setting}."
    if cause == "result":
        return f"its problems and preview are over the limit of {MAX_RESULT_BYTES // MB} MB."
    if cause == "stack":
        return "it is nested too deeply: the process that read it reached the limit of its stack."
    return (
        "the process that read it crashed. The file may be damaged, or need more memory than the "
        "server has. Save it again, or split it."
    )
