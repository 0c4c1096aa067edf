"""Finds the hospital that a report is about, from the Locations and Organizations of an import."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

from cdc_ld.formats.fhir.elements import Json, ReportError, objects, part, text
from cdc_ld.formats.fhir.places import (
    Extent,
    PlaceDescription,
    describe_reference,
    describe_resource,
    identifier_of,
    is_distinctive,
    looks_like_region,
)
from cdc_ld.formats.fhir.resources import FULL_URL
from cdc_ld.formats.fhir.systems import scheme_of
from cdc_ld.formats.guards import check_identifiers
from cdc_ld.model.advice import option
from cdc_ld.model.entry import Entry, Role
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import NHSN, Identifier, name_identifier
from cdc_ld.model.problems import SourceLocation, quoted

PLACE_TYPES = ("Location", "Organization")
_REFERENCE = re.compile(r"(?P<base>.*/)?(?P<type>[A-Z][A-Za-z]+)/(?P<id>[^/]+)")
_NOT_A_HOSPITAL = {"region": "a state or region", "ward": "a part of a hospital"}


@dataclass(frozen=True, slots=True)
class _PlaceResource:
    """A Location or Organization in the import, with its source location and fullUrl."""

    description: PlaceDescription
    location: SourceLocation
    url: str


@dataclass(frozen=True, slots=True)
class _Subject:
    """Everything that the import says about one report's subject."""

    reference: str
    stated: PlaceDescription
    """What the report's `subject` element itself says."""
    own: PlaceDescription
    """What the Location or Organization that it refers to says."""
    manager: PlaceDescription
    """What the managing Organization says."""

    @property
    def key(self) -> object:
        """Return a value that is equal for two reports about the same place."""
        return self.ids[:1] or (self.reference, self.name)

    @property
    def ids(self) -> tuple[tuple[str, str], ...]:
        """Return the subject's identifiers without repeats, the report's own first."""
        return tuple(dict.fromkeys((*self.stated.ids, *self.own.ids)))

    @property
    def name(self) -> str:
        """Return the resource's name, or else the reference's, or else an empty string."""
        return str(dict(self.stated.details + self.own.details).get("name", ""))

    @property
    def extent(self) -> Extent:
        """Return the stated extent, or else a guess from the identifiers and the name."""
        return self.own.extent or (
            "region" if looks_like_region(self.ids, self.name) else "hospital"
        )


def subject_type(report: Json) -> str:
    """Return the resource type of a report's subject, or an empty string if it is not stated."""
    subject = part(report, "subject")
    reference = _without_version(text(subject, "reference"))
    for each in objects(report, "contained"):
        if reference == f"#{text(each, 'id')}":
            return text(each, "resourceType")
    named = _REFERENCE.fullmatch(reference)
    return named["type"] if named else text(subject, "type").rpartition("/")[2]


class SubjectResolver:
    """A resolver from the subjects of an import's reports to hospitals.

    Call `add` for every place and report, then `compare_subjects` once, and then `hospital` for
    each report. `chosen` is the hospital that the caller named, if any.
    """

    def __init__(self, chosen: Identifier | None) -> None:
        self._chosen = chosen
        self._places: dict[tuple[object, str], dict[object, _PlaceResource]] = defaultdict(dict)
        self._unused: dict[PlaceDescription, SourceLocation] = {}
        self._reports: list[tuple[SourceLocation, Json]] = []
        self._subjects_by_manager: dict[PlaceDescription, set[object]] = defaultdict(set)
        self._unidentified: dict[Extent, set[object]] = defaultdict(set)
        self._shared: set[tuple[str, str]] = set()
        """Identifiers that several hospitals share, such as the NPI of their owner."""

    def add(self, location: SourceLocation, resource: Json) -> None:
        """Remember a Location, an Organization, or the subject of a report."""
        kind = resource["resourceType"]
        if kind not in PLACE_TYPES:
            kept = {name: resource.get(name) for name in ("subject", "contained", FULL_URL)}
            self._reports.append((location, kept))
            return
        place = _PlaceResource(describe_resource(resource), location, text(resource, FULL_URL))
        self._unused.setdefault(place.description, location)
        keys = [f"{kind}/{text(resource, 'id')}", place.url]
        for key in filter(None, keys + [f"{kind}?{s}|{v}" for s, v in place.description.ids]):
            for scope in _scopes(location):
                self._places[scope, key].setdefault((place.description, place.url), place)

    def compare_subjects(self) -> None:
        """Work out which subjects share an identifier or a manager, and which lack an id."""
        seen: dict[object, set[str]] = {}
        for location, report in self._reports:
            try:
                subject = self._subject(location, report)
            except ReportError:
                continue  # `hospital` raises it again, for that report
            self._subjects_by_manager[subject.manager].add(subject.key)
            check_identifiers(location.file, len(ids := subject.ids))
            for pair, (system, _) in permutations(ids, 2):
                values = {v for s, v in ids if s == system}
                if seen.setdefault((pair, system), values).isdisjoint(values):
                    self._shared.add(pair)
            if subject.extent != "hospital" or not subject.ids:
                self._unidentified[subject.extent].add(subject.key)
        self._reports.clear()

    def hospital(self, location: SourceLocation, report: Json) -> Hospital:
        """Return the hospital that a report is about, or raise ReportError."""
        subject = self._subject(location, report)
        reporter = text(part(report, "reporter"), "reference")
        for each in self._places.get((None, reporter), {}).values():
            self._unused.pop(each.description, None)
        # The option `hospital` names one hospital, so it is not used if two subjects need it.
        chosen = self._chosen if len(self._unidentified[subject.extent]) == 1 else None
        if subject.extent != "hospital":
            if chosen:
                return Hospital((chosen,))
            name = quoted(subject.name or subject.reference or subject.ids[0][1])
            raise ReportError(
                "not-a-hospital",
                "subject",
                f"the subject, {name}, is {_NOT_A_HOSPITAL[subject.extent]}, not a hospital. If "
                "the counts are one hospital's, import them on their own with "
                f"{option('hospital', 'ID')}.",
            )
        is_sole = len(self._subjects_by_manager[subject.manager]) == 1
        details = _details(subject)
        identifiers = _identifiers(subject, is_sole, self._shared)
        identifiers = identifiers or [chosen or _fallback_id(subject, details)]
        known = frozenset(details if subject.own.details else ())
        return Hospital(tuple(identifiers), **details, curated=known)

    def listings(self) -> Iterator[Entry]:
        """Yield an entry for each place that no report used. It may update a known hospital."""
        for description, location in self._unused.items():
            subject = _Subject("", PlaceDescription(), description, PlaceDescription())
            if (
                self._shared.issuperset(description.ids)
                or subject.extent != "hospital"
                or self._chosen
            ):
                continue
            try:
                identifiers = _identifiers(subject, False, self._shared)
            except ReportError as error:
                yield Entry(
                    location,
                    None,
                    problems=[location.error(error.code, str(error))],
                    role="listing",
                )
            else:
                role: Role = "listing" if description.extent else "other listing"
                hospital = Hospital(tuple(identifiers), **dict(description.details))
                yield Entry(location, hospital.as_curated(), role=role)

    def _subject(self, location: SourceLocation, report: Json) -> _Subject:
        subject = part(report, "subject")
        reference, stated = (
            _without_version(text(subject, "reference")),
            describe_reference(subject),
        )
        here = _PlaceResource(stated, location, text(report, FULL_URL))
        own = self._find(reference, here, report)
        for system, value in stated.ids:
            for kind in PLACE_TYPES:
                own = own or self._find(f"{kind}?{system}|{value}", here, report)
        if reference and not own and not subject_type(report):
            # It could be a patient, so neither its name nor its identifier is used or quoted.
            raise ReportError(
                "unknown-hospital", "subject", "subject refers to no Location or Organization here."
            )
        manager = own and self._find(_without_version(own.description.manager), own, report)
        found = [each.description if each else PlaceDescription() for each in (own, manager)]
        for description in found:
            self._unused.pop(description, None)
        return _Subject(reference, stated, *found)

    def _find(self, reference: str, source: _PlaceResource, report: Json) -> _PlaceResource | None:
        """Return the place that a reference means, or None.

        Two senders may each have a Location/1, so the one nearest to `source` is chosen.
        """
        if reference.startswith("#"):
            inside = (r for r in objects(report, "contained") if text(r, "id") == reference[1:])
            places = (r for r in inside if text(r, "resourceType") in PLACE_TYPES)
            return next((replace(source, description=describe_resource(r)) for r in places), None)
        base = None
        if named := _REFERENCE.fullmatch(reference):
            home = _REFERENCE.fullmatch(source.url)
            base = named["base"] or (home and home["base"])
            reference = f"{named['type']}/{named['id']}"
        for scope in _scopes(source.location):
            near = self._places.get((scope, reference), {}).values()
            found = [f for f in near if not base or f.url.startswith(base) or "://" not in f.url]
            for other in (each for each in found if each.description != found[0].description):
                raise ReportError(
                    "unknown-hospital",
                    "subject",
                    f"{quoted(reference)} is described in two ways, in {found[0].location} and in "
                    f"{other.location}. Keep only the one that is right.",
                )
            if found:
                return found[0]
        return None


def _without_version(reference: str) -> str:
    return reference.partition("/_history/")[0]


def _scopes(location: SourceLocation) -> tuple[object, ...]:
    """Return where to look for a reference, nearest first: Bundle, file, folder, whole import."""
    bundle = location.file, (location.part or "").rpartition("entry")[0]
    return bundle, location.file, re.sub(r"[^/\\]*$", "", location.file), None


def _identifiers(
    subject: _Subject, is_sole: bool, shared: set[tuple[str, str]]
) -> list[Identifier]:
    ids = [pair for pair in subject.ids if pair not in shared]
    # An Organization may run several hospitals. Only these two schemes name a single one.
    if is_sole and not any(scheme_of(system) for system, _ in ids):
        ids += [pair for pair in subject.manager.ids if scheme_of(pair[0]) in (NHSN, "ccn")]
    for system, value in subject.stated.ids:
        others = [v for s, v in subject.own.ids if s == system]
        if others and identifier_of(system, value) not in [
            identifier_of(system, v) for v in others
        ]:
            raise ReportError(
                "unknown-hospital",
                "subject",
                f"subject has the identifier {quoted(value)}, but {quoted(subject.reference)} has "
                f"{quoted(others[0])}. Correct one of them.",
            )
    # Of the ids in known schemes, the subject's own comes first, as it is the sender's choice.
    ids.sort(key=lambda pair: not scheme_of(pair[0]))
    return list(dict.fromkeys(identifier_of(*pair) for pair in ids))


def _details(subject: _Subject) -> dict[str, Any]:
    details, manager = dict(subject.stated.details + subject.own.details), subject.manager
    # The guide's examples call the Location of a hospital by its name and "Building".
    name = dict(manager.details).get("name")
    if name and details.get("name") == f"{name} Building":
        return dict(manager.details) | details | {"name": name}
    return details


def _fallback_id(subject: _Subject, details: dict[str, Any]) -> Identifier:
    """Return an id for a hospital with no identifier, from its resource id or else its name."""
    named = _REFERENCE.fullmatch(subject.reference)
    if named and is_distinctive(named["id"]):
        return identifier_of("", named["id"])
    if subject.name and (subject.reference or subject.own.details):
        return name_identifier(*(details.get(n, "") for n in ("name", "city", "county", "state")))
    raise ReportError(
        "unknown-hospital",
        "subject",
        "the hospital is unknown. Give subject an identifier, import its Location with it, or "
        f"use {option('hospital', 'ID')}.",
    )
