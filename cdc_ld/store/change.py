"""Collects one submission's changes to the graph, and commits them as a new snapshot."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import BinaryIO, Self

import pyoxigraph as ox

from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Progress, Rules, no_progress
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.submissions import Submission, submission_lines
from cdc_ld.rdf.terms import value_line
from cdc_ld.store.draft import Draft, write_errors_as_store_error
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.loading import CHUNK_BYTES, Loader, load
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.table_update import TableUpdate, TableUpdateError, rebuild_tables
from cdc_ld.store.tables import FOLDER

_DELETE_BATCH_SIZE = 500_000
# Compact the store after a load above both this size and this share of the store. The faster
# reads are then worth the time that compaction takes.
_COMPACT_MIN_BYTES, _COMPACT_MIN_SHARE = 100 << 20, 0.5


class Change:
    """The triples that one submission adds and archives. Use it as a context manager.

    To commit, the caller must have been inside `folder.writing()` since it took `snapshot`.
    """

    def __init__(self, folder: DataFolder, snapshot: Snapshot, is_dry_run: bool = False) -> None:
        """Start a change to `snapshot`. A dry run needs no lock, and cannot be committed."""
        self.number = snapshot.number + 1
        self.is_empty = True
        self._folder = folder
        self._snapshot = snapshot
        self._iris = snapshot.iris
        self._is_dry_run = is_dry_run
        self._stack = ExitStack()
        self._draft: Draft | None = None
        self._loader = Loader(self._open_draft)
        self._added, self._archived = self._spool("later.nt"), self._spool("retired.nt")
        self._archived_count = 0
        self._tables = self._stack.enter_context(closing(TableUpdate(folder.scratch, self._iris)))
        self._curated: dict[str, frozenset[str]] = {}
        self._hospitals: list[str] = []

    def _spool(self, name: str) -> BinaryIO:
        path = Path(os.devnull) if self._is_dry_run else self._folder.scratch / name
        return self._stack.enter_context(path.open("w+b"))

    def _open_draft(self) -> Draft:
        self._draft = self._draft or self._folder.draft(self._snapshot)
        return self._draft

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._loader.close()
        del self._loader  # it refers back to this object, which holds the old snapshot
        if self._draft:
            self._draft.close()
        with suppress(OSError):  # a full disk has been reported already
            self._stack.close()

    def add_new_report(self, lines: str) -> None:
        """Add a report that is certainly not in the store.

        Unlike the lines given to `add`, it may be loaded at once, before any triples are archived.
        """
        self.is_empty = False
        if not self._is_dry_run:
            try:
                self._loader.add(lines)
                self._tables.add(lines)
            except (OSError, RuntimeError):
                with write_errors_as_store_error(self._folder.path):
                    raise

    def add(self, lines: str) -> None:
        """Add a whole document at the commit, after the archived triples have been removed."""
        self.is_empty = False
        self._added.write(lines.encode())
        if not self._is_dry_run:
            self._tables.add(lines)

    def archive(self, lines: Sequence[str]) -> None:
        """Move a whole document from the default graph to the submission's archive."""
        self._archived.write((text := "".join(lines)).encode())
        if not self._is_dry_run:
            self._tables.archive(text, self._iris.archive(self.number))
        self._archived_count += len(lines)
        self.is_empty &= not lines

    def put_hospital(self, old: Hospital | None, new: Hospital | None) -> bool:
        """Replace `old` with `new`, and return whether the hospital's public triples change.

        `old` is None to add a hospital, and `new` is None to remove one.
        """
        before, after = (hospital_lines(h, self._iris) if h else [] for h in (old, new))
        hospital = new or old
        assert hospital is not None
        iri = self._iris.hospital(hospital.id)
        old_marks, marks = (h.curated if h else frozenset() for h in (old, new))
        is_public = set(before) != set(after)
        if marks != old_marks:
            self._curated[iri] = marks
        elif not is_public:
            return False
        # A revert needs the old marks. Format 1 archived none, so having had none is stated too.
        if old and (old_marks or marks):
            before += (value_line(iri, CAP.curated, name) for name in old_marks or ["none"])
        self.archive(before)
        self.add("".join(after))
        self._hospitals.append(hospital.id)
        return is_public

    def commit(
        self,
        action: str,
        by: str,
        counts: Mapping[str, int],
        files: Iterable[tuple[str, str]] = (),
        progress: Progress = no_progress,
        reason: str = "",
        rules: Rules = "cdc",
        reverts: int | None = None,
    ) -> int:
        """Record the submission, make the new snapshot current, and return its number."""
        # History is read by time, so time must not run backwards even if the clock does.
        time = max(utc_now(), self._snapshot.modified)
        submission = Submission(
            number=self.number,
            action=action,
            time=time,
            by=by,
            files=tuple(files),
            counts=counts,
            changed_hospitals=tuple(self._hospitals),
            has_archive=self._archived_count > 0,
            reason=reason,
            rules=rules,
            reverts=reverts,
        )
        self.add("".join(submission_lines(submission, self._iris)))
        assert not self._is_dry_run
        progress("Storing", 0, None)
        with write_errors_as_store_error(self._folder.path), ThreadPoolExecutor(1) as executor:
            new_tables = executor.submit(self._write_tables)  # while the graph is written
            draft = self._open_draft()
            self._apply(draft.store)
            self._finish_loading(draft)
            draft.store.flush()
            if folder := new_tables.result():
                folder.rename(draft.path / FOLDER)
            else:
                rebuild_tables(draft.store, self._iris, self._folder.scratch, draft.path)
            self._folder.make_current(draft, self.number, self._iris.base, time)
        progress("Storing", 1, 1)
        return self.number

    def _apply(self, store: ox.Store) -> None:
        archive = ox.NamedNode(self._iris.archive(self.number))
        for chunk in _chunks(self._archived):
            load(store, chunk, archive)
        for offset in range(0, self._archived_count, _DELETE_BATCH_SIZE):
            store.update(
                f"DELETE {{ ?s ?p ?o }} WHERE {{ SELECT * {{ GRAPH {archive} {{ ?s ?p ?o }} }} "
                f"OFFSET {offset} LIMIT {_DELETE_BATCH_SIZE} }}"
            )
        for chunk in _chunks(self._added):
            self._loader.add(chunk.decode())
        curation = ox.NamedNode(self._iris.curation_graph)
        for iri in self._curated:
            for quad in list(store.quads_for_pattern(ox.NamedNode(iri), None, None, curation)):
                store.remove(quad)
        if marks := self._curation_marks():
            store.load(marks, ox.RdfFormat.N_TRIPLES, to_graph=curation)

    def _curation_marks(self) -> str:
        marks = ((iri, name) for iri, names in self._curated.items() for name in names)
        return "".join(value_line(iri, CAP.curated, name) for iri, name in marks)

    def _write_tables(self) -> Path | None:
        """Write the new tables and return their folder, or None if they have to be rebuilt."""
        for iri in self._curated:
            self._tables.remove(iri, self._iris.curation_graph)
        self._tables.add(self._curation_marks(), self._iris.curation_graph)
        previous = self._snapshot if self._snapshot.number else None
        try:
            self._tables.write(previous, self._folder.scratch)
        except TableUpdateError:  # the tables are old or damaged, or the disk is full
            return None
        return self._folder.scratch / FOLDER

    def _finish_loading(self, draft: Draft) -> None:
        self._loader.finish()
        if self._loader.size > _COMPACT_MIN_BYTES:
            stored = sum(path.stat().st_size for path in self._snapshot.files())
            if self._loader.size > stored * _COMPACT_MIN_SHARE:
                draft.store.optimize()


def _chunks(spool: BinaryIO) -> Iterator[bytes]:
    spool.seek(0)
    while chunk := spool.read(CHUNK_BYTES):
        yield chunk + spool.readline()
