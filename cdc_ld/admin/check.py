"""Checks everything that a site has stored, against the current shapes and for consistency."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from cdc_ld.admin.check_files import check_releases, check_tables
from cdc_ld.admin.privacy import check_privacy
from cdc_ld.kinds.registry import LINKS, split_report_iri
from cdc_ld.model.entry import Entry, Progress
from cdc_ld.model.errors import StoreError
from cdc_ld.model.iris import SiteIris, document_of, last_segment
from cdc_ld.model.problems import Problem, SourceLocation, counted
from cdc_ld.model.vocabulary import CAP, PROV
from cdc_ld.rdf.terms import Nodes, has_type, lines_of, one
from cdc_ld.settings import load_settings
from cdc_ld.store.documents import documents, hospital_iris, submission_iris
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import values
from cdc_ld.store.tokens import Tokens
from cdc_ld.validation.engine import Shapes, ValidationResult, load_shapes
from cdc_ld.validation.lint import ADDED_AFTERWARDS
from cdc_ld.validation.messages import explain
from cdc_ld.validation.rules import broken_rule

_COUNT = "SELECT (COUNT(*) AS ?triples) { ?s ?p ?o }"
_ARCHIVES = """SELECT ?submission (COUNT(?s) AS ?triples) {
  ?submission cap:archive ?g OPTIONAL { GRAPH ?g { ?s ?p ?o } }
} GROUP BY ?submission"""
_STALE = "it has the quality flag {}, but does not break that rule. Import its figures again."
_MISSING = "It lacks the quality flag {}. Correct it, or import it again as reported."


def check(folder: DataFolder, progress: Progress, rebuilds: bool = False) -> Iterator[Problem]:
    """Yield the problems in a site's graph, history, Parquet tables, releases and token file.

    What is only a copy of a graph is repaired, and gives a warning. With `rebuilds`, all tables are
    made again, even if nothing is wrong with them.
    """
    folder.require()
    with suppress(OSError):  # the folder is read-only
        folder.hand_over()
    location = SourceLocation(str(folder.path))
    try:
        yield from _check_snapshot(folder, progress, rebuilds)
    except StoreError as error:
        yield location.error("damaged-store", str(error))
    yield from check_releases(folder, progress, rebuilds)
    try:
        Tokens(folder.path).all()
    except StoreError as error:
        yield location.error("damaged-store", str(error))


def _check_snapshot(folder: DataFolder, progress: Progress, rebuilds: bool) -> Iterator[Problem]:
    snapshot, shapes = folder.current(), load_shapes(folder.shapes)
    privacy = load_settings(folder.path).privacy
    progress("Verifying the data", 0, None)
    snapshot.verify()
    yield from _check_graph(snapshot, shapes, progress)
    yield from check_privacy(snapshot, privacy, progress)
    progress("Comparing the tables with the graph", 0, None)
    yield from check_tables(folder, snapshot, "the tables", rebuilds)


def _check_graph(snapshot: Snapshot, shapes: Shapes, progress: Progress) -> Iterator[Problem]:
    def location(iri: str) -> SourceLocation:
        return SourceLocation(snapshot.iris.path(iri) or iri)

    submissions = documents(snapshot, submission_iris(snapshot))
    for iri in submission_iris(snapshot):
        if iri not in submissions:
            yield location(iri).error("damaged-store", "the record of this submission is missing.")
    reachable, hospitals = len(lines_of(submissions)), hospital_iris(snapshot)
    for done, hospital in enumerate(hospitals):
        progress("Checking hospitals", done, len(hospitals))
        nodes = documents(snapshot, [hospital])
        reports = [term.value for link in LINKS for term in nodes[hospital].get(link, ())]
        nodes |= documents(snapshot, reports)
        lines = lines_of(nodes)
        reachable += len(lines)
        # As at an import, the shapes do not see what is added after validation.
        lines = [line for line in lines if line.split(" ", 2)[1][1:-1] not in ADDED_AFTERWARDS]
        results: dict[str, list[ValidationResult]] = defaultdict(list)
        for result in shapes.validate("".join(lines)).results:
            results[document_of(result.focus)].append(result)
        flagged = {iri for iri in reports if CAP.qualityFlag in nodes.get(iri, ())}
        invalid = set()
        for iri in sorted(results.keys() | flagged):
            flags = {term.value for term in nodes.get(iri, {}).get(CAP.qualityFlag, ())}
            found, stale = _compare_flags(results[iri], flags, shapes, snapshot.iris)
            yield from explain(found, Entry(location(iri), None), nodes)
            for flag in sorted(stale):
                yield location(iri).error("stale-flag", _STALE.format(last_segment(flag)))
            if found:
                invalid.add(iri)
        for iri in reports:
            if iri not in invalid and (damage := _report_damage(nodes, iri, hospital, submissions)):
                yield location(iri).error("damaged-store", damage)
    if unreachable := values(snapshot, _COUNT)[0]["triples"] - reachable:
        yield location("the graph").error(
            "damaged-store",
            f"{counted(unreachable, 'triple')} belong to no hospital, report or submission.",
        )
    for row in values(snapshot, _ARCHIVES):
        if not row["triples"]:
            yield location(row["submission"]).error(
                "damaged-store", "the archive of this submission is missing."
            )


def _compare_flags(
    results: list[ValidationResult], flags: set[str], shapes: Shapes, site_iris: SiteIris
) -> tuple[list[ValidationResult], set[str]]:
    """Return the results that no flag accounts for, and the flags that no result does."""
    unflagged, stale = [], set(flags)
    for result in results:
        if (rule := broken_rule(result, shapes)) is None:
            unflagged.append(result)
        elif (flag := site_iris.rule(rule.name)) in flags:
            stale.discard(flag)
        else:
            unflagged.append(replace(result, message=_MISSING.format(rule.name)))
    return unflagged, stale


def _report_damage(nodes: Nodes, iri: str, hospital: str, submissions: Nodes) -> str | None:
    if iri not in nodes:
        return "its hospital links to this report, which is missing."
    hospital_in_iri, kind, key = split_report_iri(iri)
    if hospital_in_iri != hospital or not has_type(nodes[iri], kind.rdf_class):
        return f"this is no {kind.label} of the hospital that links to it."
    if kind.from_triples(nodes, iri).key != key:
        return "the report's date is not the one in its address."
    if one(nodes[iri], CAP.submission) not in submissions:
        return "the report names no submission of this site."
    if any(term.value not in submissions for term in nodes[iri].get(CAP.sourceFile, ())):
        return "the report names a file that no submission has."
    if (origin := one(nodes[iri], PROV.wasDerivedFrom)) and origin not in nodes:
        return "the record is derived from a report that its hospital does not have."
    return None
