"""Compares exported files with what their manifest, their log and their Bundles say they hold."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from cdc_ld.formats.fhir.elements import Json, objects, part, text
from cdc_ld.measure.completeness import Completeness
from cdc_ld.measure.records import TYPES

_FILTER = re.compile(r"\b(_since|_until|_typeFilter|_elements)\b")


@dataclass(frozen=True, slots=True)
class _Page:
    """A saved page of a search's results."""

    file: str
    kinds: frozenset[str]
    total: int | None
    has_next: bool


class Export:
    """What the files of an export say about the export. `check` compares that with what was read.

    A log is that of SMART's bulk data clients: one JSON object with an `eventId` on each line.
    """

    def __init__(self, completeness: Completeness) -> None:
        self._completeness = completeness
        self._listed: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._with_error_files: set[str] = set()
        self._failed: defaultdict[str, set[str]] = defaultdict(set)
        self._pages: list[_Page] = []
        self._matches: defaultdict[str, set[object]] = defaultdict(set)

    def add_metadata(self, document: Json, file: str) -> None:
        """Add a JSON object that is no resource, and may be a manifest or an event of a log."""
        detail = part(document, "eventDetail")
        request = f"{text(document, 'request')} {text(detail, 'exportUrl')}"
        if found := _FILTER.search(" ".join([request, *part(detail, "requestParameters")])):
            self._completeness.warn(
                f"{file}: the export was limited by {found[1]}. Unless the other sources have the "
                "rest, the counts are too low"
            )
        for output in objects(document, "output"):
            count = output.get("count")
            # A file with no stated count is taken to have a resource.
            self._listed[file][text(output, "type")] += count if isinstance(count, int) else 1
        event, url = text(document, "eventId"), text(detail, "fileUrl")
        if event == "kickoff":  # A log may hold earlier attempts.
            self._failed[file].clear()
            self._with_error_files.discard(file)
        if event.endswith("_error") or detail.get("errorCode") or event == "download_request":
            self._failed[file].add(url)
        elif event.endswith("_complete"):
            self._failed[file].discard(url)
        error_files = (detail.get("errorFileCount"), detail.get("totalErrorFileCount"))
        if document.get("error") or any(error_files):
            self._with_error_files.add(file)

    def add_bundle(self, bundle: Json, file: str) -> None:
        """Add a Bundle, which may be one page of a search's results."""
        self._completeness.check(bundle, f"{file}: the export")
        if text(bundle, "type") != "searchset":
            return
        kinds = set()
        for number, entry in enumerate(objects(bundle, "entry")):
            resource = part(entry, "resource")
            kind = text(resource, "resourceType")
            is_match = text(part(entry, "search"), "mode") in ("match", "")
            if is_match and kind not in ("", "OperationOutcome"):
                kinds.add(kind)
                self._matches[kind].add(text(resource, "id") or (len(self._pages), number))
        total = bundle["total"] if isinstance(bundle.get("total"), int) else None
        has_next = any(text(link, "relation") == "next" for link in objects(bundle, "link"))
        self._pages.append(_Page(file, frozenset(kinds), total, has_next))

    def check(self, read: Mapping[str, int]) -> None:
        """Report what is missing, given the number of resources of each type that were read."""
        lacks = self._completeness.lacks
        for file, listed in self._listed.items():
            for kind in TYPES:
                if read[kind] < listed[kind]:
                    lacks(f"{file}: the manifest lists more of {kind} than the {read[kind]:,} read")
        for file in (file for file, failures in self._failed.items() if failures):
            lacks(f"{file}: the export's log has a request that failed or did not finish")
        if not self._completeness.has_outcomes:
            for file in sorted(self._with_error_files):
                lacks(f"{file}: the export has error files, which are not among the sources")
        self._check_pages()

    def _check_pages(self) -> None:
        found = {kind: len(ids) for kind, ids in self._matches.items()}
        ended = {kind for page in self._pages if not page.has_next for kind in page.kinds or TYPES}
        for page in self._pages:
            if page.kinds and page.kinds.isdisjoint(TYPES):
                continue
            # The other pages of a search for several types may have yet other types.
            count = found[min(page.kinds)] if len(page.kinds) == 1 else sum(found.values())
            if page.total is not None and count < page.total:
                fault = f"the saved search has {count:,} of its {page.total:,} results"
                self._completeness.lacks(f"{page.file}: {fault}")
            elif page.total is None and page.has_next and page.kinds.isdisjoint(ended):
                self._completeness.lacks(f"{page.file}: the saved search lacks its last page")
