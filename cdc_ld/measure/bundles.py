"""Reads what saved Bundles say besides their resources: failures, deletions and versions."""

from collections.abc import Iterator
from typing import Any

from cdc_ld.formats.fhir.elements import Json, objects, part, text
from cdc_ld.measure.clock import Clock
from cdc_ld.measure.completeness import Completeness
from cdc_ld.measure.elements import relative_reference
from cdc_ld.measure.versions import Version, version_of
from cdc_ld.model.errors import CdcLdError

_FROM_A_SERVER = ("searchset", "history", "batch-response", "transaction-response")


def bundles_in(document: Any) -> Iterator[Json]:
    """Yield a document's Bundles, with those inside other Bundles."""
    waiting = [document]
    while waiting:
        each = waiting.pop()
        if isinstance(each, list):
            waiting += each
        elif isinstance(each, dict) and each.get("resourceType") == "Bundle":
            yield each
            waiting += (entry.get("resource") for entry in objects(each, "entry"))


def has_local_ids(bundle: Json) -> bool:
    """Return whether a Bundle's ids may be its own, and not a server's."""
    return text(bundle, "type") not in _FROM_A_SERVER


def check_responses(bundle: Json, file: str, completeness: Completeness) -> None:
    """Report a Bundle that is cut short, and each request of a batch that failed."""
    completeness.check(bundle, f"{file}: the export")
    if not text(bundle, "type").endswith("-response"):
        return
    for response in (part(entry, "response") for entry in objects(bundle, "entry")):
        if text(response, "status").startswith(("4", "5")):
            completeness.lacks(f"{file}: the saved batch has a request that failed")
        elif (outcome := part(response, "outcome")).get("resourceType"):
            completeness.check(outcome, f"{file}: the export")


def drop_old_versions(bundle: Json) -> None:
    """Remove from a history, which has the newest first, each later entry that has no version."""
    if text(bundle, "type") != "history":
        return
    seen = set()
    for entry in objects(bundle, "entry"):
        resource = part(entry, "resource")
        key = relative_reference(text(part(entry, "request"), "url"))
        if "id" in resource:
            key = f"{text(resource, 'resourceType')}/{text(resource, 'id')}"
        if key in seen and not part(resource, "meta").keys() & {"versionId", "lastUpdated"}:
            entry.clear()
        seen.add(key)


def deletions(bundle: Json, file: str, clock: Clock) -> Iterator[tuple[str, Version]]:
    """Yield the reference to each resource that a Bundle deletes, and the deletion's version."""
    written = text(bundle, "timestamp") or text(part(bundle, "meta"), "lastUpdated")
    for entry in objects(bundle, "entry"):
        request, response = part(entry, "request"), part(entry, "response")
        if text(request, "method").upper() != "DELETE":
            continue
        time = text(response, "lastModified") or written
        try:
            yield text(request, "url"), version_of(time, text(response, "etag"), clock)
        except (ValueError, OverflowError):
            fault = "a deletion has a time that is not written as 2020-09-09T14:30:00Z"
            raise CdcLdError(f"{file}: {fault}. Correct it at its source.") from None
