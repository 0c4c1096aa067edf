"""Changes to a hospital by hand: its details, and which identifiers are the same hospital."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cdc_ld.kinds.registry import KINDS
from cdc_ld.kinds.report_triples import report_lines, stamp_lines
from cdc_ld.model.entry import Entry
from cdc_ld.model.errors import CdcLdError, NotFoundError
from cdc_ld.model.hospital import Hospital, tidy_details
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import SourceLocation, counted
from cdc_ld.model.vocabulary import SCHEMA
from cdc_ld.publish.derived_records import DerivedRecords, is_derived
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.terms import one, parse_lines
from cdc_ld.store.change import Change
from cdc_ld.store.documents import report_iris
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.lookup import known_hospital, stored_document
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.engine import Shapes, load_shapes
from cdc_ld.validation.messages import explain


def edit_hospital(
    folder: DataFolder,
    identifier: Identifier,
    details: Mapping[str, str],
    by: str,
    add: bool = False,
) -> Hospital:
    """Set these details; an empty text removes one. With `add`, the hospital must be new."""
    with folder.writing():
        snapshot = folder.current()
        before = (
            known_hospital(snapshot, identifier.slug) if add else _require(snapshot, identifier)
        )
        if add and before:
            raise CdcLdError(f"The site has the hospital {before.id} already. Edit it instead.")
        after = before or Hospital((identifier,))
        values: dict[str, Any] = dict.fromkeys(details)
        values |= tidy_details({name: text for name, text in details.items() if text})
        after = replace(after, curated=after.curated | set(details), **values)
        _commit(folder, snapshot, before, after, by)
    return after


def link_hospitals(folder: DataFolder, kept: Identifier, other: Identifier, by: str) -> Hospital:
    """Make `other` a further id of `kept`. If it is a hospital here, its reports move over."""
    with folder.writing():
        snapshot = folder.current()
        before, joining = _require(snapshot, kept), known_hospital(snapshot, other.slug)
        if joining and joining.id == before.id:
            return before
        if joining and joining.id != other.slug:
            raise CdcLdError(
                f"{other.text} is a further id of {joining.id}. Unlink it first, or join the two "
                f"hospitals with `cdc-ld hospital link {before.id} {joining.id}`."
            )
        after = before.joined_by(joining or Hospital((other,)))
        _commit(folder, snapshot, before, after, by, joining)
    return after


def unlink_hospital(folder: DataFolder, other: Identifier, by: str) -> Hospital:
    """Take a further id off its hospital. The reports that came under it stay where they are."""
    with folder.writing():
        snapshot = folder.current()
        before = _require(snapshot, other)
        if before.id == other.slug:
            raise CdcLdError(f"{before.id} is the hospital's own id, which its IRIs are made of.")
        after = replace(
            before, identifiers=tuple(i for i in before.identifiers if i.slug != other.slug)
        )
        _commit(folder, snapshot, before, after, by)
    return after


def _require(snapshot: Snapshot, identifier: Identifier) -> Hospital:
    if hospital := known_hospital(snapshot, identifier.slug):
        return hospital
    raise NotFoundError.hospital(identifier.text)


def _commit(
    folder: DataFolder,
    snapshot: Snapshot,
    before: Hospital | None,
    after: Hospital,
    by: str,
    joining: Hospital | None = None,
) -> None:
    lines = "".join(hospital_lines(after, snapshot.iris))
    shapes = load_shapes(folder.shapes)
    findings = shapes.check(lines).findings
    problems = explain(findings, Entry(SourceLocation(after.id), after), parse_lines(lines))
    if errors := [str(problem) for problem in problems if problem.severity == "error"]:
        raise CdcLdError("\n".join([*errors, "Nothing was changed."]))
    with Change(folder, snapshot) as change:
        change.put_hospital(before, after)
        counts = {}
        if joining:
            change.put_hospital(joining, None)
            counts = _move_reports(snapshot, change, shapes, joining, after)
        if not change.is_empty:
            change.commit("edit", by, counts)


def _move_reports(
    snapshot: Snapshot, change: Change, shapes: Shapes, old: Hospital, new: Hospital
) -> dict[str, int]:
    site_iris = snapshot.iris
    old_iri, new_iri = site_iris.hospital(old.id), site_iris.hospital(new.id)
    counts = {"added": 0, "withdrawn": 0}
    clashes, written = [], set()
    derived_records = DerivedRecords(snapshot, change, shapes)
    for kind in KINDS.values():
        for iri in report_iris(snapshot, old_iri, kind):
            nodes = stored_document(snapshot, iri)
            report = kind.from_triples(nodes, iri)
            target = kind.iri(new_iri, report.key)
            change.retire(report_lines(nodes, iri))
            if is_derived(nodes, iri):  # it is derived anew, from the reports of both
                continue
            counts["withdrawn"] += 1
            rival = stored_document(snapshot, target)
            if is_derived(rival, target):
                change.retire(report_lines(rival, target))
            elif rival:
                if kind.from_triples(rival, target) != report:
                    clashes.append(f"{kind.label} {report.key}")
                continue
            posted = one(nodes[iri], SCHEMA.datePosted)
            stamps = stamp_lines(target, posted, site_iris.submission(change.number))
            change.add("".join([*kind.to_triples(report, target, new.identifiers[0]), *stamps]))
            derived_records.note(new, target, report, SourceLocation(iri))
            written.add(target)
            counts["added"] += 1
    derived_records.finish(lambda record: record in written)
    if clashes:
        raise CdcLdError(
            f"{new.id} and {old.id} disagree in {counted(len(clashes), 'report')}: "
            f"{', '.join(clashes[:10])}. If they are one hospital, withdraw the wrong ones first. "
            "Nothing was changed."
        )
    return counts
