"""One submission's change to the graph, gathered on disk and then committed as a snapshot."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Self

import pyoxigraph as ox

from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Progress, no_progress
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.submissions import Submission, submission_lines
from cdc_ld.rdf.terms import value_line
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.snapshot import Snapshot

# Below this many bytes a transaction is quicker than the bulk loader, and leaves fewer files.
_BULK_BYTES = 4 << 20
_DELETE_AT_ONCE = 500_000


class Change:
    """To commit, the caller must have been inside `folder.writing()` since it took `snapshot`."""

    def __init__(self, folder: DataFolder, snapshot: Snapshot, scratch: Path) -> None:
        self.number = snapshot.number + 1
        self._folder = folder
        self._snapshot = snapshot
        self._addresses = snapshot.addresses
        self._added = (scratch / "added.nt").open("w", encoding="utf-8", newline="")
        self._retired = (scratch / "retired.nt").open("w", encoding="utf-8", newline="")
        self._retired_count = 0
        self._curated: dict[str, frozenset[str]] = {}
        self._hospitals: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, _: BaseException | None, __: TracebackType | None
    ) -> None:
        for spool in (self._added, self._retired):
            with suppress(OSError):  # a full disk has been reported already
                spool.close()

    @property
    def is_empty(self) -> bool:
        return not (self._added.tell() or self._retired_count or self._curated)

    def add(self, lines: str) -> None:
        self._added.write(lines)

    def retire(self, lines: Sequence[str]) -> None:
        """Move these triples from the default graph to the submission's archive."""
        self._retired.writelines(lines)
        self._retired_count += len(lines)

    def put_hospital(self, old: Hospital | None, new: Hospital | None) -> bool:
        """Whether the hospital's public triples change."""
        before, after = (hospital_lines(h, self._addresses) if h else [] for h in (old, new))
        hospital = new or old
        assert hospital is not None
        curated = new.curated if new else frozenset()
        if curated != (old.curated if old else frozenset()):
            self._curated[self._addresses.hospital(hospital.id)] = curated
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
        self._added.close()
        self._retired.close()
        progress("Storing", 0, None)
        self._folder.advance(self.number, self._addresses.base, time, self._snapshot, self._apply)
        progress("Storing", 1, 1)
        return self.number

    def _apply(self, store: ox.Store, draft: Path) -> None:
        archive = ox.NamedNode(self._addresses.archive(self.number))
        if self._retired_count:
            _load(store, Path(self._retired.name), archive)
        for offset in range(0, self._retired_count, _DELETE_AT_ONCE):
            store.update(
                f"DELETE {{ ?s ?p ?o }} WHERE {{ SELECT * {{ GRAPH {archive} {{ ?s ?p ?o }} }} "
                f"OFFSET {offset} LIMIT {_DELETE_AT_ONCE} }}"
            )
        _load(store, Path(self._added.name), ox.DefaultGraph())
        curation = ox.NamedNode(self._addresses.curation_graph)
        for iri in self._curated:
            for quad in list(store.quads_for_pattern(ox.NamedNode(iri), None, None, curation)):
                store.remove(quad)
        marks = [value_line(i, CAP.curated, n) for i, names in self._curated.items() for n in names]
        if marks:
            store.load("".join(marks), ox.RdfFormat.N_TRIPLES, to_graph=curation)


def _load(store: ox.Store, path: Path, graph: ox.NamedNode | ox.DefaultGraph) -> None:
    load = store.bulk_load if path.stat().st_size > _BULK_BYTES else store.load
    # Lenient skips a second check of IRIs that we made ourselves.
    load(path=path, format=ox.RdfFormat.N_TRIPLES, to_graph=graph, lenient=True)
