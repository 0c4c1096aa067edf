"""Compares the files of a bulk export with what its manifest and its log say that it holds."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from urllib.parse import unquote

from cdc_ld.formats.fhir.elements import Json, objects, part, text
from cdc_ld.measure.clock import Clock
from cdc_ld.measure.completeness import Completeness
from cdc_ld.measure.records import TYPES

_FILTER = re.compile(r"\b(_since|_until|_typeFilter|_elements)\b")


@dataclass(slots=True)
class _Listing:
    """What a log, or the pages of a manifest, say about one export."""

    file: str
    kinds: dict[object, str] = field(default_factory=dict)
    """The type of resource in each output file, by its URL or else its position."""
    counts: dict[object, int] = field(default_factory=dict)
    failed: set[str] = field(default_factory=set)
    has_error_files: bool = False
    has_deletions: bool = False
    has_next: bool = False
    has_last: bool = False


class Export:
    """What the files of an export say about the export. `check` compares that with what was read.

    A log is that of SMART's bulk data clients: one JSON object with an `eventId` on each line.
    """

    def __init__(self, completeness: Completeness, clock: Clock) -> None:
        self._completeness, self._clock = completeness, clock
        self._listings: dict[object, _Listing] = {}
        self._times: list[tuple[float, str]] = []
        self._read: Counter[str] = Counter()
        self._files: defaultdict[str, set[str]] = defaultdict(set)

    def add_resource(self, kind: str, file: str) -> None:
        """Count a resource that was read from a file."""
        self._read[kind] += 1
        self._files[kind].add(file)

    def add_metadata(self, document: Json, file: str) -> None:
        """Add a JSON object that is no resource, and may be a manifest or an event of a log."""
        detail = part(document, "eventDetail")
        request = f"{text(document, 'request')} {text(detail, 'exportUrl')}"
        if found := _FILTER.search(" ".join([request, *part(detail, "requestParameters")])):
            self._completeness.warn(
                f"{file}: the export was limited by {found[1]}. Unless the other sources have the "
                "rest, the counts are too low"
            )
        time = text(document, "transactionTime") or text(detail, "transactionTime")
        with suppress(ValueError, OverflowError):
            self._times.append((self._clock.span(time).first, file))
        if event := text(document, "eventId"):
            if event == "kickoff" or file not in self._listings:  # A log may hold earlier attempts.
                self._listings[file] = _Listing(file)
            _add_event(self._listings[file], event, detail)
        else:  # The pages of a manifest have the same time and request.
            listing = self._listings.setdefault((time or file, request), _Listing(file))
            _add_manifest(listing, document)

    def check(self, names: Iterable[str], has_deletions: bool, day: date) -> None:
        """Report what is missing, given the names of the files and whether one deletes anything."""
        lacks, present = self._completeness.lacks, set(names)
        for listing in self._listings.values():
            file = listing.file
            if listing.failed:
                lacks(f"{file}: the export's log has a request that failed or did not finish")
            for kind in TYPES:
                self._check_outputs(listing, kind, present)
            if listing.has_error_files and not self._completeness.has_outcomes:
                lacks(f"{file}: the export has error files, which are not among the sources")
            if listing.has_deletions and not has_deletions:
                lacks(f"{file}: the export has files of deletions, which are not among the sources")
            if listing.has_next and not listing.has_last:
                lacks(f"{file}: the manifest has a next page, which is not among the sources")
        if self._times and (latest := max(self._times))[0] <= self._clock.days(day, day).last:
            self._completeness.warn(
                f"{latest[1]}: the export was taken before the end of {day}, so it lacks later "
                "admissions, discharges and results. Export the records again"
            )

    def _check_outputs(self, listing: _Listing, kind: str, present: set[str]) -> None:
        urls = [url for url, each in listing.kinds.items() if each == kind]
        where, read = f"{listing.file}: the export lists", self._read[kind]
        # A file with no stated count is taken to have a resource.
        if read < sum(listing.counts.get(url, 1) for url in urls):
            self._completeness.lacks(f"{where} more of {kind} than the {read:,} read")
        elif not all(url in listing.counts for url in urls):
            # Files may have been renamed or joined, so names count only if one of them is kept.
            is_here = [_name(url) in present for url in urls if listing.counts.get(url) != 0]
            if any(is_here) and not all(is_here):
                self._completeness.lacks(f"{where} a file of {kind} that is not among the sources")
            elif len(self._files[kind]) < len(is_here):
                self._completeness.warn(
                    f"{where} more files of {kind} than were read. Unless they were joined, the "
                    "counts are too low"
                )


def _add_manifest(listing: _Listing, manifest: Json) -> None:
    for output in objects(manifest, "output"):
        url = text(output, "url") or len(listing.kinds)
        listing.kinds[url] = text(output, "type")
        if isinstance(count := output.get("count"), int):
            listing.counts[url] = count
    listing.has_error_files |= bool(manifest.get("error"))
    listing.has_deletions |= any(each.get("count") != 0 for each in objects(manifest, "deleted"))
    if any(text(link, "relation") == "next" for link in objects(manifest, "link")):
        listing.has_next |= "output" in manifest
    else:
        listing.has_last = True


def _add_event(listing: _Listing, event: str, detail: Json) -> None:
    url = text(detail, "fileUrl")
    if event.endswith("_error") or detail.get("errorCode") or event == "download_request":
        listing.failed.add(url)
    elif event.endswith("_complete"):
        listing.failed.discard(url)
    if event == "download_request" and text(detail, "itemType") in ("output", ""):
        listing.kinds[url] = text(detail, "resourceType")
    if isinstance(count := detail.get("resourceCount"), int):
        listing.counts[url] = count
    listing.has_error_files |= any(map(detail.get, ("errorFileCount", "totalErrorFileCount")))
    listing.has_deletions |= any(map(detail.get, ("deletedFileCount", "totalDeletedFileCount")))


def _name(url: object) -> str:
    """Return the name that a downloaded and unpacked file has, if it was not renamed."""
    return unquote(str(url).partition("?")[0].rpartition("/")[2]).removesuffix(".gz")
