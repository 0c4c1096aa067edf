"""Manual changes to a hospital: editing its details, and adding or removing an alias."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cdc_ld.model.entry import Entry
from cdc_ld.model.errors import CdcLdError, NotFoundError
from cdc_ld.model.hospital import Hospital, normalize_details
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import SourceLocation
from cdc_ld.publish.move_reports import ReportMover
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.terms import parse_lines
from cdc_ld.settings import load_settings
from cdc_ld.store.change import Change
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.lookup import lookup_hospital
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.engine import load_shapes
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
        mover = ReportMover(snapshot, change, shapes, load_settings(folder.path).rules)
        if merged:
            change.put_hospital(merged, None)
            mover.move(merged, after)
        if not change.is_empty:
            change.commit("edit", by, mover.counts, rules=mover.rules)
