"""Validates mapped entries with SHACL in batches, each while the next one is being read."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from cdc_ld.model.entry import Rules
from cdc_ld.model.iris import document_of
from cdc_ld.publish.mapped_entry import MappedEntry, ResolvedHospital
from cdc_ld.rdf.terms import parse_lines
from cdc_ld.validation.engine import Shapes, ValidationReport, ValidationResult
from cdc_ld.validation.flags import judge

BATCH_SIZE = 2500

# The constraints that a record cannot come to meet by gaining more figures.
_ABOUT_GIVEN_VALUES = {
    *("Datatype", "In", "Pattern", "MinLength", "MaxLength", "LessThan", "LessThanOrEquals"),
    *("MinInclusive", "MinExclusive", "MaxInclusive", "MaxExclusive"),
}


class BatchValidator:
    """Gives each entry of one submission its verdict, and collects the SHACL reports."""

    def __init__(self, shapes: Shapes, rules: Rules, with_shacl_reports: bool) -> None:
        self.shapes = shapes
        self.shacl_reports: list[str] = []
        self.rules: Rules = rules
        self._with_shacl_reports = with_shacl_reports

    def validate(
        self, entries: Iterable[MappedEntry], with_hospitals: bool = True
    ) -> Iterator[MappedEntry]:
        """Yield each entry, in order, with the problems that the shapes found in it.

        Without `with_hospitals`, problems in a hospital's details are left out.
        """
        with ThreadPoolExecutor(1) as executor:  # the SHACL engine releases the GIL
            batch: list[MappedEntry] = []
            in_progress: Iterator[MappedEntry] = iter(())
            for mapped in entries:
                batch.append(mapped)
                if len(batch) == BATCH_SIZE:
                    previous = in_progress
                    in_progress, batch = self._start(batch, executor, with_hospitals), []
                    yield from previous
            last = self._start(batch, executor, with_hospitals)
            yield from in_progress
            yield from last

    def _start(
        self, batch: list[MappedEntry], executor: ThreadPoolExecutor, with_hospitals: bool
    ) -> Iterator[MappedEntry]:
        """Start to validate a batch now. Return an iterator that waits, then yields the batch."""
        futures: list[tuple[list[MappedEntry], Future[ValidationReport]]] = []
        for group in _split_by_version(batch):
            with_report = self._with_shacl_reports and not group[0].is_partial
            futures.append(
                (group, executor.submit(self.shapes.validate, _graph(group), with_report))
            )

        def finished() -> Iterator[MappedEntry]:
            for group, future in futures:
                if (report := future.result()).results:
                    self.shacl_reports.append(report.ntriples)
                    self._add_verdicts(group, report.results, with_hospitals)
            yield from batch

        return finished()

    def _add_verdicts(
        self, group: list[MappedEntry], results: list[ValidationResult], with_hospitals: bool
    ) -> None:
        by_document: dict[str | None, list[ValidationResult]] = defaultdict(list)
        for result in results:
            by_document[document_of(result.focus)].append(result)
        documents = {
            iri for each in group if each.hospital for iri in (each.iri, each.hospital.iri)
        }
        # A site's shape may target a value or some other node. Such a result applies to every row
        # whose triples mention that node.
        unattributed = [
            r for focus, found in by_document.items() if focus not in documents for r in found
        ]
        for mapped in group:
            assert mapped.hospital is not None
            found = by_document[mapped.iri] + [
                r for r in unattributed if r.focus in mapped.hospital.lines + mapped.lines
            ]
            if mapped.is_partial:  # all else is judged in the merged record
                found = [
                    r for r in found if r.severity == "error" and r.component in _ABOUT_GIVEN_VALUES
                ]
            about_hospital = by_document[mapped.hospital.iri] if with_hospitals else []
            if found or about_hospital:
                self._add_verdict(mapped, found + about_hospital)
                # Report a warning about the hospital only once. An error refuses each of its rows.
                about_hospital[:] = [r for r in about_hospital if r.severity == "error"]

    def _add_verdict(self, mapped: MappedEntry, results: list[ValidationResult]) -> None:
        graph = _graph([mapped])
        mapped.verdict = judge(results, mapped.entry, parse_lines(graph), self.shapes, self.rules)
        mapped.add_problems(*mapped.verdict.problems)
        if self._with_shacl_reports and mapped.is_partial and mapped.has_error:
            # The row will be in no merged record, so this is the only report on it.
            self.shacl_reports.append(self.shapes.validate(graph, True).ntriples)


def _graph(group: list[MappedEntry]) -> str:
    hospitals = [each.lines for each in {mapped.hospital for mapped in group} if each]
    return "".join(hospitals + [mapped.lines for mapped in group])


def _split_by_version(batch: list[MappedEntry]) -> list[list[MappedEntry]]:
    """Split a batch so that no graph holds two versions of one report or of one hospital.

    Rows that are to be merged are kept apart from the others.
    """
    groups: dict[tuple[int, int, bool], list[MappedEntry]] = defaultdict(list)
    hospitals: dict[str, dict[ResolvedHospital, int]] = defaultdict(dict)
    reports: dict[str | None, dict[str, int]] = defaultdict(dict)
    for mapped in batch:
        if hospital := mapped.hospital:
            versions, of_report = hospitals[hospital.iri], 0
            if mapped.is_duplicate:
                duplicates = reports[mapped.iri]
                of_report = duplicates.setdefault(mapped.lines, len(duplicates) + 1)
            of_hospital = versions.setdefault(hospital, len(versions))
            groups[of_hospital, of_report, mapped.is_partial].append(mapped)
    return list(groups.values())
