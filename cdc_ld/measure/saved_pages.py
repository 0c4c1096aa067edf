"""Checks that each saved search has all its pages.

Pages are joined by their links. A server need not give a `self` link, so the pages that are left
over are judged by their totals, their types of resource and their patients.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from urllib.parse import unquote

from cdc_ld.formats.fhir.elements import Json, objects, part, text
from cdc_ld.measure.completeness import Completeness
from cdc_ld.measure.elements import relative_reference
from cdc_ld.measure.records import TYPES

_ANY = "*"


@dataclass(slots=True)
class _Run:
    """One page, or several pages that their links join."""

    file: str
    total: int | None
    url: str
    next_url: str | None
    kinds: set[str] = field(default_factory=set)
    patients: set[str] = field(default_factory=set)
    matches: set[object] = field(default_factory=set)

    @property
    def kind(self) -> str:
        return min(self.kinds) if len(self.kinds) == 1 else _ANY

    @property
    def patient(self) -> str:
        return min(self.patients) if len(self.patients) == 1 else _ANY

    @property
    def has_total(self) -> bool:
        return self.total is not None and len(self.matches) >= self.total


class _Pools:
    """The runs that may be the rest of a search, by type of resource, patient and total."""

    def __init__(self, runs: list[_Run]) -> None:
        self._matches: defaultdict[object, set[object]] = defaultdict(set)
        self._ended: set[tuple[str, str]] = set()
        self._mixed = {run.total for run in runs if len(run.kinds) > 1}
        for run in runs:
            for kind in {*run.kinds, _ANY}:
                for patient in {run.patient, _ANY}:
                    self._matches[kind, patient, run.total] |= run.matches
                    if run.next_url is None:
                        self._ended.add((kind, patient))
        self.has_empty_end = any(run.next_url is None and not run.kinds for run in runs)

    def count(self, run: _Run, patient: str) -> int:
        """Return how many results may belong to the search. Only its first page needs a total."""
        kind = self._kind(run)
        return sum(len(self._matches[kind, patient, total]) for total in {run.total, None})

    def has_end(self, run: _Run, patient: str) -> bool:
        """Return whether there is a page that may be the search's last."""
        return (self._kind(run), patient) in self._ended

    def _kind(self, run: _Run) -> str:
        # The other pages of a search for several types may have yet other types.
        return _ANY if run.total in self._mixed else run.kind


class SavedPages:
    """The saved pages of searches and histories."""

    def __init__(self) -> None:
        self._pages: list[_Run] = []

    def add(self, bundle: Json, file: str) -> None:
        """Add a Bundle, if it is a page."""
        if (form := text(bundle, "type")) not in ("searchset", "history"):
            return
        links = {text(e, "relation"): _plain(text(e, "url")) for e in objects(bundle, "link")}
        has_total = form == "searchset" and isinstance(bundle.get("total"), int)
        total = bundle["total"] if has_total else None
        page = _Run(file, total, links.get("self", ""), links.get("next"))
        for number, entry in enumerate(objects(bundle, "entry")):
            resource = part(entry, "resource")
            kind, name = text(resource, "resourceType"), text(resource, "id")
            is_match = text(part(entry, "search"), "mode") in ("match", "")
            if is_match and kind not in ("", "OperationOutcome"):
                page.kinds.add(kind)
                page.matches.add(f"{kind}/{name}" if name else (len(self._pages), number))
                if subject := text(part(resource, "subject"), "reference"):
                    page.patients.add(relative_reference(subject))
        self._pages.append(page)

    def check(self, completeness: Completeness) -> None:
        """Report each search that lacks a page, and warn of each that may."""
        urls = {page.url for page in self._pages if page.url}
        has_links = any(page.next_url in urls and page.next_url != page.url for page in self._pages)
        runs = list(self._joined())
        shared = {run.kind for run in runs if run.patient == _ANY and run.kinds}
        # A search that is whole by itself is no part of another.
        runs = [run for run in runs if not run.has_total]
        pools = _Pools(runs)
        for run in runs:
            if run.kinds and run.kinds.isdisjoint(TYPES):
                continue
            # If no page of a type has two patients, each patient had a search of their own.
            patient = _ANY if run.kind in shared else run.patient
            where = f"{run.file}: the saved search"
            count = pools.count(run, patient)
            if run.total == count or (
                run.total == pools.count(run, _ANY) and pools.has_end(run, _ANY)
            ):
                continue
            if run.total is not None and count < run.total:
                completeness.lacks(f"{where} has {count:,} of its {run.total:,} results")
                continue
            if run.next_url is None:
                continue
            has_end = pools.has_end(run, patient)
            if has_links or not (has_end or pools.has_empty_end):
                completeness.lacks(f"{where} lacks a page")
            elif run.total is None and not (has_end and patient != _ANY):
                completeness.warn(
                    "Saved searches have next pages, but no `total` or `self` link to show that "
                    "all were saved. If one is missing, the counts are too low"
                )

    def _joined(self) -> Iterator[_Run]:
        """Yield each page that no other leads to, joined with the pages that follow it."""
        by_url = {page.url: page for page in self._pages if page.url}
        followers = {page.next_url for page in self._pages if page.next_url != page.url}
        seen = set()
        for run in self._pages:
            name = (run.url, run.next_url)
            if run.url and (run.url in followers or (run.next_url and name in seen)):
                continue
            seen.add(name)
            while run.next_url and run.next_url != run.url:
                if not (page := by_url.pop(run.next_url, None)):
                    break
                run.kinds |= page.kinds
                run.patients |= page.patients
                run.matches |= page.matches
                run.total = page.total if run.total is None else run.total
                run.next_url = page.next_url
            yield run


def _plain(url: str) -> str:
    """Return a link without its host, and with its parameters in one order and spelling."""
    path, _, query = unquote(url).partition("?")
    end = "/".join(path.rstrip("/").split("/")[3:]) if "://" in path else path
    return f"{end}?{'&'.join(sorted(query.split('&')))}" if url else ""
