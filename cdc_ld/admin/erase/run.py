"""Carries out an erasure. If it is killed, it can be run again."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.admin.copies import mark_copies
from cdc_ld.admin.erase.plan import Erasure, Plan, plan_erasure
from cdc_ld.admin.erase.releases import replace_release, tidy_releases
from cdc_ld.files import make_folder, remove_leftover
from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Progress
from cdc_ld.rdf.submissions import Submission, submission_lines
from cdc_ld.settings import save_settings
from cdc_ld.store.draft import write_errors_as_store_error
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.history import last_erasure
from cdc_ld.store.locks import exclusively
from cdc_ld.store.releases import LOCK
from cdc_ld.store.tokens import Tokens


@contextmanager
def _tidily(folder: DataFolder) -> Iterator[None]:
    """Keep every other writer out, and remove what an erasure leaves behind, before and after."""
    with folder.writing():
        make_folder(folder.releases)
        with exclusively(folder.releases / LOCK), folder.without_repairs():
            tidy_releases(folder)
            try:
                yield
            finally:
                tidy_releases(folder)
        _remove_old_snapshots(folder)


def tidy(folder: DataFolder) -> None:
    """Clear up after an erasure that was killed."""
    with _tidily(folder):
        pass


def erase(folder: DataFolder, erasure: Erasure, by: str, progress: Progress) -> int | None:
    """Erase whatever the folder holds of it now, and return the number of the public note.

    There is no note if none of it was ever published.
    """
    with _tidily(folder), write_errors_as_store_error(folder.path):
        return _apply(folder, plan_erasure(folder, erasure, progress), by, progress)


def _apply(folder: DataFolder, plan: Plan, by: str, progress: Progress) -> int | None:
    """Carry out a plan. The current data goes last, because a second run plans from it."""
    if plan.is_empty:
        return None
    snapshot = plan.current.snapshot
    note = Submission(snapshot.number + 1, "erase", max(utc_now(), snapshot.modified), by)
    mark_copies(folder, plan.since)
    if plan.is_public:
        folder.mark_format()
    for release in plan.releases:
        progress(f"Erasing from the release {release.new.name}", 0, None)
        replace_release(folder, release, note.time, progress)
    for path in plan.files:
        remove_leftover(path)
    if plan.tokens:
        Tokens(folder.path).update(lambda tokens: list(map(plan.erased_token, tokens)))
    if plan.settings:
        save_settings(folder.path, {name: new for name, (_, new) in plan.settings.items()})
    if plan.is_public:
        progress("Erasing from the data and its history", 0, None)
        _replace_current(folder, plan, note)
    return note.number if plan.is_public else None


def _replace_current(folder: DataFolder, plan: Plan, note: Submission) -> None:
    site_iris = plan.current.snapshot.iris
    lines = submission_lines(replace(note, reason=plan.erasure.reason), site_iris)

    def copy(store: ox.Store, draft: Path) -> None:
        store.load("".join(lines), ox.RdfFormat.N_TRIPLES)
        plan.current.copy_to(store, draft, folder.scratch)

    folder.advance(note.number, site_iris.base, note.time, change=copy)


def _remove_old_snapshots(folder: DataFolder) -> None:
    """Delete the snapshots from before the last erasure, even those that a process is reading.

    An idle server keeps its last snapshot open until the next request, which may never come.
    """
    erasure = last_erasure(folder.current())
    for path in folder.snapshot_folders():
        if int(path.name.partition("-")[0]) < erasure:
            with suppress(OSError):  # Windows keeps an open file, and the caller reports it
                remove_leftover(path.rename(folder.scratch / path.name))
