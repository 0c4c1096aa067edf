"""What an export covers: the whole site, or one hospital."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

from cdc_ld.kinds.kind import Kind
from cdc_ld.model.entry import Progress, no_progress
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.reports import Report
from cdc_ld.store.documents import documents, hospital_iris, hospitals, report_iris
from cdc_ld.store.source import Source

R = TypeVar("R", bound=Report)


@dataclass(frozen=True, slots=True)
class Selection:
    """The data to export: all hospitals of a source, or one of them."""

    source: Source
    hospital: str | None = None
    """The IRI of the one hospital; None for all."""
    progress: Progress = no_progress

    def hospital_iris(self) -> Iterator[str]:
        """Yield the IRI of each selected hospital, and report progress after each."""
        iris = [self.hospital] if self.hospital else hospital_iris(self.source)
        for done, iri in enumerate(iris, 1):
            yield iri
            self.progress("Exporting", done, len(iris))

    def reports(self, kind: Kind[R]) -> Iterator[tuple[Hospital, R]]:
        """Yield each selected report of one kind, with its hospital."""
        for iri in self.hospital_iris():
            if iris := report_iris(self.source, iri, kind):
                [hospital], nodes = hospitals(self.source, [iri]), documents(self.source, iris)
                for report in iris:
                    yield hospital, kind.from_triples(nodes, report)
