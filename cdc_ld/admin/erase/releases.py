"""Replaces a release with its erased copy."""

from contextlib import closing
from datetime import datetime
from functools import partial

from cdc_ld.admin.erase.plan import ReleaseEdits
from cdc_ld.admin.release import write_release
from cdc_ld.files import patiently, remove_leftover, sync
from cdc_ld.model.entry import Progress
from cdc_ld.store.draft import Draft
from cdc_ld.store.folder import DataFolder

_NEW, _OLD = ".erasing", ".replaced-"


def replace_release(
    folder: DataFolder, release: ReleaseEdits, time: datetime, progress: Progress
) -> None:
    """Write a release again without what is erased. The caller holds both writers' locks."""
    old, new, snapshot = release.old, release.new, release.edits.snapshot
    path, aside = folder.releases / _NEW, folder.releases / f"{_OLD}{old.name}"
    with closing(Draft(path, None)) as draft:
        release.edits.copy_to(draft.store, path, folder.scratch)
        draft.finalize(snapshot.number, release.edits.site_iris.base, snapshot.modified)
    about = {name: getattr(new, name) for name in ("name", "title", "description", "publisher")}
    about |= {"license": new.license, "created": new.created.isoformat()}
    write_release(
        path, about | {"erased": [each.isoformat() for each in (*old.erased, time)]}, progress
    )
    patiently(partial(old.path.rename, aside))
    patiently(partial(path.rename, folder.releases / new.name))
    sync(folder.releases)
    remove_leftover(aside)


def tidy_releases(folder: DataFolder) -> None:
    """Put back a release that a killed erasure had moved aside, and delete unfinished ones."""
    for aside in folder.releases.glob(f"{_OLD}*"):
        if (folder.releases / _NEW).exists():  # its copy has not taken its place
            aside.rename(folder.releases / aside.name.removeprefix(_OLD))
        else:
            remove_leftover(aside)
    for name in (_NEW, ".draft"):
        remove_leftover(folder.releases / name)
