"""Manual changes to a hospital: editing its details, and adding or removing an alias."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cdc_ld.kinds.registry import KINDS
from cdc_ld.kinds.report_triples import provenance_lines, report_lines
from cdc_ld.model.entry import Entry
from cdc_ld.model.errors import CdcLdError, NotFoundError
from cdc_ld.model.hospital import Hospital, normalize_details
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import SourceLocation, counted
from cdc_ld.model.vocabulary import SCHEMA
from cdc_ld.publish.derived_records import DerivedRecords, is_derived
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.terms import one, parse_lines
from cdc_ld.store.change import Change
from cdc_ld.store.documents import report_iris
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.lookup import lookup_hospital, stored_document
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
    """Set a hospital's details, and return the hospital.

    An empty string removes a detail. With `add`, the hospital must be new.
    """
    with folder.writing():
        snapshot = folder.current()
        before = (
            lookup_hospital(snapshot, identifier.slug) if add else _require(snapshot, identifier)
        )
        if add and before:
            raise CdcLdError(f"The site has the hospital {before.id} already. Edit it instead.")
        after = before or Hospital((identifier,))
        values: dict[str, Any] = dict.fromkeys(details)
        values |= normalize_details({name: text for name, text in details.items() if text})
        after = replace(after, curated=after.curated | set(details), **values)
        _commit(folder, snapshot, before, after, by)
    return after


def link_hospitals(folder: DataFolder, kept: Identifier, alias: Identifier, by: str) -> Hospital:
    """Make `alias` an alias of `kept`, and return the hospital.

    If `alias` is the id of another hospital on the site, that hospital's reports move to `kept`.
    """
    with folder.writing():
        snapshot = folder.current()
        before, merged = _require(snapshot, kept), lookup_hospital(snapshot, alias.slug)
        if merged and merged.id == before.id:
            return before
        if merged and merged.id != alias.slug:
            raise CdcLdError(
                f"{alias.text} is a further id of {merged.id}. Unlink it first, or join the two "
                f"hospitals with `cdc-ld hospital link {before.id} {merged.id}`."
            )
        after = before.merged_with(merged or Hospital((alias,)))
        _commit(folder, snapshot, before, after, by, merged)
    return after


def unlink_hospital(folder: DataFolder, alias: Identifier, by: str) -> Hospital:
    """Remove an alias, and return its hospital, which keeps the reports sent under the alias."""
    with folder.writing():
        snapshot = folder.current()
        before = _require(snapshot, alias)
        if before.id == alias.slug:
            raise CdcLdError(f"{before.id} is the hospital's own id, which its IRIs are made of.")
        after = replace(
            before, identifiers=tuple(i for i in before.identifiers if i.slug != alias.slug)
        )
        _commit(folder, snapshot, before, after, by)
    return after


def _require(snapshot: Snapshot, identifier: Identifier) -> Hospital:
    if hospital := lookup_hospital(snapshot, identifier.slug):
        return hospital
    raise NotFoundError.hospital(identifier.text)


def _commit(
    folder: DataFolder,
    snapshot: Snapshot,
    before: Hospital | None,
    after: Hospital,
    by: str,
    merged: Hospital | None = None,
) -> None:
    lines = "".join(hospital_lines(after, snapshot.iris))
    shapes = load_shapes(folder.shapes)
    results = shapes.validate(lines).results
    problems = explain(results, Entry(SourceLocation(after.id), after), parse_lines(lines))
    if errors := [str(problem) for problem in problems if problem.severity == "error"]:
        raise CdcLdError("\n".join([*errors, "Nothing was changed."]))
    with Change(folder, snapshot) as change:
        change.put_hospital(before, after)
        counts = {}
        if merged:
            change.put_hospital(merged, None)
            counts = _move_reports(snapshot, change, shapes, merged, after)
        if not change.is_empty:
            change.commit("edit", by, counts)


def _move_reports(
    snapshot: Snapshot, change: Change, shapes: Shapes, old: Hospital, new: Hospital
) -> dict[str, int]:
    site_iris = snapshot.iris
    old_iri, new_iri = site_iris.hospital(old.id), site_iris.hospital(new.id)
    counts = {"added": 0, "withdrawn": 0}
    conflicts, written = [], set()
    derived_records = DerivedRecords(snapshot, change, shapes)
    for kind in KINDS.values():
        for iri in report_iris(snapshot, old_iri, kind):
            nodes = stored_document(snapshot, iri)
            report = kind.from_triples(nodes, iri)
            target = kind.iri(new_iri, report.key)
            change.archive(report_lines(nodes, iri))
            if is_derived(nodes, iri):  # it is derived again, from both hospitals' reports
                continue
            counts["withdrawn"] += 1
            existing = stored_document(snapshot, target)
            if is_derived(existing, target):
                change.archive(report_lines(existing, target))
            elif existing:
                if kind.from_triples(existing, target) != report:
                    conflicts.append(f"{kind.label} {report.key}")
                continue
            posted = one(nodes[iri], SCHEMA.datePosted)
            stamps = provenance_lines(target, posted, site_iris.submission(change.number))
            change.add("".join([*kind.to_triples(report, target, new.identifiers[0]), *stamps]))
            derived_records.track(new, target, report, SourceLocation(iri))
            written.add(target)
            counts["added"] += 1
    derived_records.update(lambda record: record in written)
    if conflicts:
        raise CdcLdError(
            f"{new.id} and {old.id} disagree in {counted(len(conflicts), 'report')}: "
            f"{', '.join(conflicts[:10])}. If they are one hospital, withdraw the wrong ones "
            "first. Nothing was changed."
        )
    return counts
