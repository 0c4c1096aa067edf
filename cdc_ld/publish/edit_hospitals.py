"""Manual changes to one hospital: adding, editing or removing it, and removing an alias."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.entry import Entry
from cdc_ld.model.errors import CdcLdError, ConflictError, NotFoundError
from cdc_ld.model.hospital import Hospital, normalize_details
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import SourceLocation, counted
from cdc_ld.model.text import clean_text
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.terms import parse_lines
from cdc_ld.store.change import Change
from cdc_ld.store.documents import report_iris
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.lookup import lookup_hospital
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
            lookup_hospital(snapshot, identifier.slug)
            if add
            else require_stored(snapshot, identifier)
        )
        if add and before:
            raise CdcLdError(f"The site has the hospital {before.id} already. Edit it instead.")
        after = before or Hospital((identifier,))
        values: dict[str, Any] = dict.fromkeys(details)
        values |= normalize_details({name: text for name, text in details.items() if text})
        after = replace(after, curated=after.curated | set(details), **values)
        _commit(folder, snapshot, before, after, by)
    return after


def remove_hospital(
    folder: DataFolder, identifier: Identifier, by: str, reason: str | None = None
) -> int:
    """Remove a hospital that has no current reports, and return the submission's number."""
    with folder.writing():
        snapshot = folder.current()
        hospital = require_stored(snapshot, identifier)
        if hospital.id != identifier.slug:
            raise CdcLdError(
                f"{identifier.text} is a further id of {hospital.id}. Remove the id with `cdc-ld "
                f"hospital unlink`, or the hospital with `cdc-ld hospital remove {hospital.id}`."
            )
        iri = snapshot.iris.hospital(hospital.id)
        if reports := [
            counted(len(own), kind.label, kind.plural)
            for kind in KINDS.values()
            if (own := report_iris(snapshot, iri, kind))
        ]:
            raise ConflictError(
                f"The hospital {hospital.id} has {', '.join(reports)}. First withdraw every "
                "report, or revert the submissions that brought them. Nothing was changed."
            )
        with Change(folder, snapshot) as change:
            change.put_hospital(hospital, None)
            return change.commit("remove", by, {}, reason=clean_text(reason or ""))


def unlink_hospital(folder: DataFolder, alias: Identifier, by: str) -> Hospital:
    """Remove an alias, and return its hospital, which keeps the reports sent under the alias."""
    with folder.writing():
        snapshot = folder.current()
        before = require_stored(snapshot, alias)
        if before.id == alias.slug:
            raise CdcLdError(f"{before.id} is the hospital's own id, which its IRIs are made of.")
        after = replace(
            before, identifiers=tuple(i for i in before.identifiers if i.slug != alias.slug)
        )
        _commit(folder, snapshot, before, after, by)
    return after


def require_stored(snapshot: Snapshot, identifier: Identifier) -> Hospital:
    """Return the hospital that has this id or alias, or raise NotFoundError."""
    if hospital := lookup_hospital(snapshot, identifier.slug):
        return hospital
    raise NotFoundError.hospital(identifier.text)


def require_valid(hospital: Hospital, snapshot: Snapshot, shapes: Shapes) -> None:
    """Raise CdcLdError, with each error, unless the shapes accept the hospital."""
    lines = "".join(hospital_lines(hospital, snapshot.iris))
    results = shapes.validate(lines).results
    problems = explain(results, Entry(SourceLocation(hospital.id), hospital), parse_lines(lines))
    if errors := [str(problem) for problem in problems if problem.severity == "error"]:
        raise CdcLdError("\n".join([*errors, "Nothing was changed."]))


def _commit(
    folder: DataFolder, snapshot: Snapshot, before: Hospital | None, after: Hospital, by: str
) -> None:
    require_valid(after, snapshot, load_shapes(folder.shapes))
    with Change(folder, snapshot) as change:
        change.put_hospital(before, after)
        if not change.is_empty:
            change.commit("edit", by, {})
