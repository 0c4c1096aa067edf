"""Moves a site's data, with its history, to another base URL."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyoxigraph as ox

from cdc_ld.model.dates import utc_now
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import SCHEMA
from cdc_ld.rdf.submissions import Submission, submission_lines
from cdc_ld.settings import save_settings
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.table_update import rebuild_tables


def rebase(folder: DataFolder, base_url: str, by: str) -> None:
    """Rewrite the site's IRIs to start with `base_url`, and save that URL in the settings."""
    with folder.writing():
        snapshot = folder.current()
        if snapshot.iris.base != base_url:
            _commit_rebased(folder, snapshot, SiteIris(base_url), by)
        del snapshot  # releases its lease, so that its folder can be removed
        save_settings(folder.path, {"base_url": base_url})


def _commit_rebased(folder: DataFolder, snapshot: Snapshot, new: SiteIris, by: str) -> None:
    time = max(utc_now(), snapshot.modified)
    if snapshot.number == 0:
        folder.advance(0, new.base, time)
        return
    submission = Submission(snapshot.number + 1, "rebase", time, by)

    def copy(store: ox.Store, draft: Path) -> None:
        store.bulk_extend(rebased_quads(snapshot.store, snapshot.iris, new))
        store.load("".join(submission_lines(submission, new)), ox.RdfFormat.N_TRIPLES)
        rebuild_tables(store, new, folder.scratch, draft)

    folder.advance(submission.number, new.base, time, change=copy)


def rebased_quads(quads: Iterable[ox.Quad], old: SiteIris, new: SiteIris) -> Iterator[ox.Quad]:
    """Yield the quads with the site's own IRIs under the new base URL."""

    def move(term: Any) -> Any:
        path = old.path(term.value) if type(term) is ox.NamedNode else None
        return term if path is None else ox.NamedNode(new.base + path)

    for quad in quads:
        # A hospital's website may start with the base URL too, but it must not be rewritten.
        target = quad.object if quad.predicate.value == SCHEMA.url else move(quad.object)
        yield ox.Quad(move(quad.subject), quad.predicate, target, move(quad.graph_name))
