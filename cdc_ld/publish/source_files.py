"""Finds the submitted files that are behind a report, as the IRIs of their nodes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from cdc_ld.model.vocabulary import CAP, PROV
from cdc_ld.rdf.terms import Node, link_line, one
from cdc_ld.store.lookup import stored_links
from cdc_ld.store.snapshot import Snapshot


class SourceFiles:
    """The files of the submission that follows `snapshot`, and those of earlier submissions."""

    def __init__(self, snapshot: Snapshot, names: Sequence[str] = ()) -> None:
        """`names` are those of the submission's inputs, in the order in which it records them."""
        self.has_several = len(names) > 1
        self._snapshot = snapshot
        self._positions: dict[str, list[int]] = defaultdict(list)
        for position, name in enumerate(names, 1):
            self._positions[name].append(position)
        self._of_submission: dict[str, list[str]] = {}

    def positions(self, name: str) -> list[int]:
        """Return the positions of the inputs that have this name, or that are its archive."""
        while name and name not in self._positions:
            name = name.rpartition("/")[0]
        return self._positions.get(name, [])

    def named(self, name: str) -> list[str]:
        """Return the files that an entry can be from, given the name in its location."""
        iris, number = self._snapshot.iris, self._snapshot.number + 1
        return [iris.submitted_file(number, position) for position in self.positions(name)]

    def behind(self, stored: Node) -> list[str]:
        """Return the files of a stored report: those that it names, or else its submission's."""
        if named := stored.get(CAP.sourceFile):
            return [term.value for term in named]
        submission = one(stored, CAP.submission)
        if submission not in self._of_submission:
            self._of_submission[submission] = stored_links(self._snapshot, submission, PROV.used)
        return self._of_submission[submission]


def source_file_lines(iri: str, files: Iterable[str]) -> list[str]:
    """Return the triples by which a report names its files."""
    return [link_line(iri, CAP.sourceFile, file) for file in dict.fromkeys(files)]
