"""One submission's change to the graph, gathered and then committed as a snapshot."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO, Self

import pyoxigraph as ox

from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Progress, no_progress
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.submissions import Submission, submission_lines
from cdc_ld.rdf.terms import value_line
from cdc_ld.store.draft import Draft, storing
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.loading import PIECE_BYTES, Loader, load
from cdc_ld.store.snapshot import Snapshot

_DELETE_AT_ONCE = 500_000
# After this much, and this share of the store, merging the loader's files repays itself in reads.
_WORTH_MERGING_BYTES, _WORTH_MERGING_SHARE = 100 << 20, 0.5


class Change:
    """To commit, the caller must have been inside `folder.writing()` since it took `snapshot`."""

    def __init__(self, folder: DataFolder, snapshot: Snapshot, is_rehearsal: bool = False) -> None:
        """A rehearsal keeps nothing, so it needs no lock, and cannot be committed."""
        self.number = snapshot.number + 1
        self.is_empty = True
        self._folder = folder
        self._snapshot = snapshot
        self._addresses = snapshot.addresses
        self._is_rehearsal = is_rehearsal
        self._stack = ExitStack()
        self._draft: Draft | None = None
        self._loader = Loader(self._open_draft)
        self._later, self._retired = self._spool("later.nt"), self._spool("retired.nt")
        self._retired_count = 0
        self._curated: dict[str, frozenset[str]] = {}
        self._hospitals: list[str] = []

    def _spool(self, name: str) -> BinaryIO:
        path = Path(os.devnull) if self._is_rehearsal else self._folder.scratch / name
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

    def add_new(self, lines: str) -> None:
        """Triples that the store surely lacks. They may be loaded before anything is retired."""
        self.is_empty = False
        if not self._is_rehearsal:
            try:
                self._loader.add(lines)
            except (OSError, RuntimeError):
                with storing(self._folder.path):
                    raise

    def add(self, lines: str) -> None:
        self.is_empty = False
        self._later.write(lines.encode())

    def retire(self, lines: Sequence[str]) -> None:
        """Move these triples from the default graph to the submission's archive."""
        self._retired.write("".join(lines).encode())
        self._retired_count += len(lines)
        self.is_empty &= not lines

    def put_hospital(self, old: Hospital | None, new: Hospital | None) -> bool:
        """Whether the hospital's public triples change."""
        before, after = (hospital_lines(h, self._addresses) if h else [] for h in (old, new))
        hospital = new or old
        assert hospital is not None
        curated = new.curated if new else frozenset()
        if curated != (old.curated if old else frozenset()):
            self._curated[self._addresses.hospital(hospital.id)] = curated
            self.is_empty = False
        if set(before) == set(after):
            return False
        self.retire(before)
        self.add("".join(after))
        self._hospitals.append(hospital.id)
        return True

    def commit(
        self,
        action: str,
        by: str,
        counts: Mapping[str, int],
        files: Iterable[tuple[str, str]] = (),
        progress: Progress = no_progress,
        reason: str = "",
    ) -> int:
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
            has_archive=self._retired_count > 0,
            reason=reason,
        )
        self.add("".join(submission_lines(submission, self._addresses)))
        assert not self._is_rehearsal
        progress("Storing", 0, None)
        with storing(self._folder.path):
            draft = self._open_draft()
            self._apply(draft.store)
            self._folder.make_current(draft, self.number, self._addresses.base, time)
        progress("Storing", 1, 1)
        return self.number

    def _apply(self, store: ox.Store) -> None:
        archive = ox.NamedNode(self._addresses.archive(self.number))
        for piece in _pieces(self._retired):
            load(store, piece, archive)
        for offset in range(0, self._retired_count, _DELETE_AT_ONCE):
            store.update(
                f"DELETE {{ ?s ?p ?o }} WHERE {{ SELECT * {{ GRAPH {archive} {{ ?s ?p ?o }} }} "
                f"OFFSET {offset} LIMIT {_DELETE_AT_ONCE} }}"
            )
        for piece in _pieces(self._later):
            self._loader.add(piece.decode())
        self._loader.finish()
        curation = ox.NamedNode(self._addresses.curation_graph)
        for iri in self._curated:
            for quad in list(store.quads_for_pattern(ox.NamedNode(iri), None, None, curation)):
                store.remove(quad)
        marks = [value_line(i, CAP.curated, n) for i, names in self._curated.items() for n in names]
        if marks:
            store.load("".join(marks), ox.RdfFormat.N_TRIPLES, to_graph=curation)

        if self._loader.size > _WORTH_MERGING_BYTES:
            stored = sum(path.stat().st_size for path in self._snapshot.files())
            if self._loader.size > stored * _WORTH_MERGING_SHARE:
                store.optimize()


def _pieces(spool: BinaryIO) -> Iterator[bytes]:
    spool.seek(0)
    while piece := spool.read(PIECE_BYTES):
        yield piece + spool.readline()
