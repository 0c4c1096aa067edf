"""Fetches from a FHIR server the records of the patients who were in the hospital on one day.

A patient's records are fetched whole. A search by `code` would hide near misses and other
spellings of a system, and one by `date` would hide an Observation that has only `issued`.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from urllib.parse import quote_plus

from cdc_ld.measure.client import USE_BULK_EXPORT, FhirClient, RefusedSearchError
from cdc_ld.measure.clock import DAY, Span
from cdc_ld.measure.facts import CovidEvidence, Encounter, Location, Ventilation
from cdc_ld.measure.owners import merged_with
from cdc_ld.measure.records import CLINICAL, TYPES, Records
from cdc_ld.measure.stays import Dated, stays_of
from cdc_ld.model.entry import Progress
from cdc_ld.model.problems import counted

_LIST_BYTES = 1500
"""The most bytes in an escaped list of search values.

IIS allows a query string of 2,048 bytes, and a server adds to it in the link to a next page.
"""
_REFERENCE = re.compile(r"(\w+)(?:/([^#]+)|\?identifier=(.+))")
_CATEGORIES = ("laboratory", "vital-signs", "procedure", "therapy", "exam", "survey")
"""The categories of Observation that may have a test or a ventilator's reading."""
_TWO_WEEKS = 14 * DAY


def read_server(client: FhirClient, records: Records, day: date, progress: Progress) -> None:
    """Add the day's encounters to `records`, with their locations and patients' records."""
    span = records.clock.days(day, day)
    server = _Server(client, records, span)
    progress("Fetching encounters", 0, None)
    # The server reads a bare date in its own zone, so a day is added on each side.
    since, until = day - timedelta(days=1), day + timedelta(days=2)
    found = server.fetch("Encounter", ("date", f"ge{since}"), ("date", f"lt{until}"))
    try:  # A search by date misses an open encounter whose period is absent or wrong.
        server.fetch("Encounter", ("status", "in-progress"))
    except RefusedSearchError:
        server.warn("Encounter cannot be searched by `status`, so one with no period is unseen")
    server.fetch_referenced()
    today = {key: records.key(each.subject or "") for key, each in _on_day(records, span)}
    patients = set(merged_with(records, today.values()))
    literal = {key for key in patients if re.fullmatch(r"Patient/[^#]+", key)}
    batches = list(_batches(map(_escaped, literal)))
    found_again: set[str] = set()
    for done, some in enumerate(batches):
        progress("Fetching patients' records", done, len(batches))
        # Other encounters tell when a stay began, and whether an emergency visit led to a bed.
        found_again |= server.fetch_any("Encounter", "patient", some)
        for kind in CLINICAL:
            server.fetch_clinical(kind, "patient", some)
    # A search by `patient` misses a record that names its patient in another way.
    references = {*patients, *records.aliases(patients)}
    identifiers = _searches(references).get(("Patient", "identifier"), [])
    found_again |= server.try_fetch(("Encounter", *CLINICAL), "patient:identifier", identifiers)
    server.try_fetch(CLINICAL, "encounter", _recent_encounters(records, patients, span))
    server.try_fetch(("DiagnosticReport",), "patient", list(map(_escaped, literal)))
    server.fetch_referenced()
    if lost := (found & today.keys()) - found_again:
        server.warn(
            f"the search by `patient` misses {counted(len(lost), 'encounter')} of the day, so it "
            "may miss diagnoses and tests too"
        )


class _Server:
    """Adds the results of one server's searches to `records`."""

    def __init__(self, client: FhirClient, records: Records, day: Span) -> None:
        self._client, self._records, self._day = client, records, day
        self._asked: set[str] = set()

    def fetch(self, kind: str, *parameters: tuple[str, str]) -> set[str]:
        """Add the results of a search, and return their keys."""
        keys = set()
        for resource in self._client.search(kind, parameters):
            self._records.add(resource, self._client.base)
            keys.add(f"{resource['resourceType']}/{resource.get('id')}")
        return keys

    def fetch_any(self, kind: str, parameter: str, values: list[str]) -> set[str]:
        """Search for any of a parameter's values, one at a time if the server takes no list."""
        try:
            return self.fetch(kind, (parameter, ",".join(values)))
        except RefusedSearchError:
            if len(values) == 1:
                raise
        return {key for value in values for key in self.fetch(kind, (parameter, value))}

    def fetch_clinical(self, kind: str, parameter: str, values: list[str]) -> set[str]:
        """Search as `fetch_any` does, by category and by code too if the server requires that."""
        try:
            return self.fetch_any(kind, parameter, values)
        except RefusedSearchError:
            if kind != "Observation":
                raise
        has_categories = self._fetch_categories(parameter, values)
        lists = self._records.value_sets
        listed = lists.lab_tests | lists.multiplex_tests | lists.ventilator_observations
        try:
            # A code with no system before it matches in every spelling of the system.
            for codes in _batches({_escaped(code).replace("|", r"\|") for _, code in listed}):
                for value in values:
                    self.fetch(kind, (parameter, value), ("code", ",".join(codes)))
        except RefusedSearchError:
            if not has_categories:
                raise
        self.warn(
            "Observation cannot be searched without `code` or `category`, so one with neither a "
            "listed code nor a usual category may be unseen, and the counts may be too low"
        )
        return set()

    def _fetch_categories(self, parameter: str, values: list[str]) -> bool:
        """Add the Observations of each category that the server knows. Return whether it can."""
        for category in _CATEGORIES:
            try:
                for value in values:
                    self.fetch("Observation", (parameter, value), ("category", category))
            except RefusedSearchError:
                if category == _CATEGORIES[0]:
                    return False
        return True

    def try_fetch(self, kinds: Iterable[str], parameter: str, values: list[str]) -> set[str]:
        """Run searches that a server need not support, and warn of those that it refuses."""
        keys: set[str] = set()
        refused = []
        for kind in kinds:
            try:
                for some in _batches(values):
                    keys |= self.fetch_clinical(kind, parameter, some)
            except RefusedSearchError:
                refused.append(kind)
        if refused:
            self.warn(
                f"{', '.join(refused)} cannot be searched by `{parameter}`, so a record that only "
                "this search finds is unseen"
            )
        return keys

    def fetch_referenced(self) -> None:
        """Add the resources that the encounters and locations so far refer to."""
        records, asked = self._records, self._asked
        while missing := {r for r in _references(records, self._day) if not records.has(r)} - asked:
            asked.update(missing)
            for (kind, parameter), values in _searches(missing).items():
                for some in _batches(values):
                    self.fetch_any(kind, parameter, some)

    def warn(self, limit: str) -> None:
        """Warn of something that the server's searches cannot show."""
        self._client.completeness.warn(f"{self._client.base}: {limit}. {USE_BULK_EXPORT}")


def _on_day(records: Records, span: Span) -> Iterator[tuple[str, Encounter]]:
    for key, encounter in records.of_type(Encounter):
        if encounter.subject and encounter.span and encounter.span.overlaps(span):
            yield key, encounter


def _recent_encounters(records: Records, patients: set[str], day: Span) -> list[str]:
    """Return these patients' encounters from two weeks before their stay until the day's end."""
    begun = defaultdict(list)
    for key, each in records.of_type(Encounter):
        patient = records.key(each.subject or "")
        if patient in patients and each.span and each.span.first <= day.last:
            begun[patient].append(Dated(each.span, key, each))
    recent = []
    for encounters in begun.values():
        since = stays_of(sorted(encounters), records.clock)[-1].span.first - _TWO_WEEKS
        recent += [key for span, key, _ in encounters if span.last >= since]
    return [_escaped(key) for key in recent if re.fullmatch(r"Encounter/[^#]+", key)]


def _references(records: Records, span: Span) -> Iterator[str]:
    for _, encounter in records.of_type(Encounter):
        yield from (each.location for each in encounter.placements if each.location)
    for _, encounter in _on_day(records, span):
        yield from filter(None, (encounter.subject, encounter.part_of, *encounter.reasons))
    # A record that was found by its encounter may be about another person, such as a newborn.
    yield from (each.subject for _, each in records.of_type(CovidEvidence) if each.subject)
    yield from (each.subject for _, each in records.of_type(Ventilation) if each.subject)
    yield from (each.part_of for _, each in records.of_type(Location) if each.part_of)


def _searches(references: Iterable[str]) -> dict[tuple[str, str], list[str]]:
    searches = defaultdict(list)
    for found in filter(None, map(_REFERENCE.fullmatch, sorted(references))):
        if found[1] in TYPES:
            parameter = "_id" if found[2] else "identifier"
            searches[found[1], parameter].append(_escaped(found[2] or found[3]))
    return searches


def _escaped(text: str) -> str:
    return re.sub(r"([\\,$])", r"\\\1", text)


def _batches(values: Iterable[str]) -> Iterator[list[str]]:
    """Yield the values in lists, each short enough for a URL."""
    batch: list[str] = []
    size = 0
    for value in sorted(values):
        length = len(quote_plus(f"{value},"))
        if batch and size + length > _LIST_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(value)
        size += length
    if batch:
        yield batch
