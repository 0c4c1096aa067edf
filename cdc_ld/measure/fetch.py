"""Fetches from a FHIR server the records of the patients who were in the hospital on one day."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from cdc_ld.measure.client import FhirClient
from cdc_ld.measure.facts import Encounter, Location
from cdc_ld.measure.records import TYPES, Records
from cdc_ld.measure.value_sets import Codes
from cdc_ld.model.entry import Progress

_LIST_LENGTH = 1200
"""The most characters in a list of search values.

A URL with two such lists, escaped, stays under the 8 kB that servers commonly allow.
"""
_REFERENCE = re.compile(r"(\w+)(?:/([^#]+)|\?identifier=(.+))")


def read_server(client: FhirClient, records: Records, day: date, progress: Progress) -> None:
    """Add the day's encounters to `records`, with their locations and patients' records."""

    def fetch(kind: str, *parameters: tuple[str, str]) -> None:
        for resource in client.search(kind, parameters):
            records.add(resource, client.base)

    asked: set[str] = set()

    def fetch_referenced() -> None:
        while missing := {r for r in _references(records, day) if not records.has(r)} - asked:
            asked.update(missing)
            for (kind, parameter), values in _searches(missing).items():
                for some in _joined(values):
                    fetch(kind, (parameter, some))

    # The server reads a bare date in its own zone, so a day is added on each side.
    around = ("date", f"ge{day - timedelta(days=1)}"), ("date", f"lt{day + timedelta(days=2)}")
    progress("Fetching encounters", 0, None)
    fetch("Encounter", *around)
    fetch_referenced()
    span = records.clock.days(day, day)
    subjects = {
        records.key(encounter.subject)
        for _, encounter in records.of_type(Encounter)
        if encounter.subject and encounter.span and encounter.span.overlaps(span)
    }
    batches = list(_joined(_escaped(s) for s in subjects if re.fullmatch(r"Patient/[^#]+", s)))
    value_sets = records.value_sets
    coded = (
        ("Condition", value_sets.diagnoses, ()),
        ("Observation", value_sets.lab_tests, ()),
        ("Observation", value_sets.ventilator_observations, around),
        ("Procedure", value_sets.ventilator_procedures, ()),
    )
    for done, patients in enumerate(batches):
        progress("Fetching patients' records", done, len(batches))
        # Earlier encounters tell when a stay began, and whether an onset was counted before.
        fetch("Encounter", ("patient", patients))
        for kind, codes, dates in coded:
            for some in _joined(_tokens(codes)):
                fetch(kind, ("patient", patients), ("code", some), *dates)
    fetch_referenced()


def _references(records: Records, day: date) -> Iterator[str]:
    span = records.clock.days(day, day)
    for _, encounter in records.of_type(Encounter):
        yield from (each.location for each in encounter.placements if each.location)
        if encounter.subject and encounter.span and encounter.span.overlaps(span):
            yield from (encounter.subject, *encounter.reasons)
    yield from (each.part_of for _, each in records.of_type(Location) if each.part_of)


def _searches(references: Iterable[str]) -> dict[tuple[str, str], list[str]]:
    searches = defaultdict(list)
    for found in filter(None, map(_REFERENCE.fullmatch, sorted(references))):
        if found[1] in TYPES:
            parameter = "_id" if found[2] else "identifier"
            searches[found[1], parameter].append(_escaped(found[2] or found[3]))
    return searches


def _tokens(codes: Codes) -> Iterator[str]:
    return ("|".join(_escaped(part).replace("|", r"\|") for part in code) for code in codes)


def _escaped(text: str) -> str:
    return re.sub(r"([\\,$])", r"\\\1", text)


def _joined(values: Iterable[str]) -> Iterator[str]:
    """Yield the values as comma-separated lists, each short enough for a URL."""
    text = ""
    for value in sorted(values):
        if text and len(text) + len(value) > _LIST_LENGTH:
            yield text
            text = ""
        text = f"{text},{value}" if text else value
    if text:
        yield text
