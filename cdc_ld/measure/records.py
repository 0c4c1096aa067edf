"""`Records`: an in-memory index of the facts in patient records."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import TypeVar

from cdc_ld.formats.fhir.elements import objects, text
from cdc_ld.formats.fhir.resources import FULL_URL
from cdc_ld.measure.clinical_reader import VOID
from cdc_ld.measure.clock import Clock
from cdc_ld.measure.data_warnings import DataWarning, Warnings
from cdc_ld.measure.elements import Json, as_list, by_identifier, relative_reference
from cdc_ld.measure.facts import Fact
from cdc_ld.measure.near_misses import topics_of
from cdc_ld.measure.resource_reader import ResourceReader
from cdc_ld.measure.value_sets import ValueSets
from cdc_ld.measure.versions import Version, version_of
from cdc_ld.model.errors import CdcLdError

CLINICAL = ("Condition", "Observation", "Procedure")
"""The types of resource that may show COVID-19 or ventilation."""
TYPES = ("Patient", "Encounter", *CLINICAL, "Location")
"""The types of resource that the measure needs."""
_READ = (*TYPES, "DiagnosticReport")
_IDENTIFIED = ("Patient", "Location", "Encounter")
_OF_REPORT = ("subject", "encounter", "effectiveDateTime", "effectivePeriod", "issued")
"""The elements that a contained Observation may leave to its DiagnosticReport."""
_NO_VERSION = Version()
_NO_NAMES: Mapping[str, str] = MappingProxyType({})
F = TypeVar("F", bound=Fact)


class Records:
    """The facts of many resources, each of which can be found by any reference to it."""

    def __init__(self, value_sets: ValueSets, clock: Clock) -> None:
        self.value_sets = value_sets
        self.clock = clock
        self.added: Counter[str] = Counter()
        """How many resources of each type were added, copies included."""
        self.warnings: Warnings = Counter()
        """The doubts about which copy of a resource counts."""
        self._topics = topics_of(value_sets)
        self._facts: dict[str, Fact | None] = {}
        self._versions: dict[str, Version] = {}
        self._contained: dict[str, list[str]] = {}
        self._aliases: dict[str, str] = {}
        self._urns: dict[str, str] = {}

    def add_bundle(self, resources: Sequence[tuple[str, Json]]) -> None:
        """Add resources, each with its source location, whose ids may be local to their Bundle.

        Two `urn:` fullUrls are two resources even if they have one id, unless they share an
        identifier too.
        """
        renamed = {}
        for _, resource in resources:
            url, kind = resource.get(FULL_URL, ""), resource["resourceType"]
            if url.startswith("urn:") and "id" in resource and kind in _READ:
                key = f"{kind}/{resource['id']}"
                if self._urns.setdefault(key, url) != url and not self._is_copy(resource, key):
                    is_new = not self.has(url) and kind in ("Patient", "Encounter")
                    self.warnings[DataWarning.SAME_ID] += is_new
                    renamed[key] = url
                    del resource["id"]
        for where, resource in resources:
            self.add(resource, where, renamed)

    def _is_copy(self, resource: Json, key: str) -> bool:
        identifiers = (
            {name: text(each, name) for name in ("system", "value")}
            for each in objects(resource, "identifier")
        )
        kind = resource["resourceType"]
        return any(self._aliases.get(by_identifier(kind, each)) == key for each in identifiers)

    def add(self, resource: Json, where: str, renamed: Mapping[str, str] = _NO_NAMES) -> None:
        """Add the facts of a resource and of those that it contains. Errors start with `where`.

        Of two copies of a resource, the newer is kept, or else the one added last.
        """
        if (kind := resource.get("resourceType")) not in _READ:
            return
        self.added[kind] += 1
        try:
            url = resource.get(FULL_URL)
            key = f"{kind}/{resource['id']}" if "id" in resource else url or f"#{len(self._facts)}"
            if url and relative_reference(url) != key:
                self._aliases[relative_reference(url)] = key
            self._keep_if_newer(key, resource, renamed)
        # The original error is dropped, because its text could quote the patient's record.
        except (ValueError, OverflowError):
            fault = "has a date or time that is not written as 2020-09-09 or 2020-09-09T14:30:00Z"
            raise CdcLdError(f"{where}: the {kind} {fault}. Correct it at its source.") from None
        except (AttributeError, TypeError, LookupError):
            fault = "has an element of another type than FHIR R4 gives it"
            raise CdcLdError(f"{where}: the {kind} {fault}. Export it as FHIR R4.") from None

    def delete(self, reference: str, version: Version) -> None:
        """Forget the facts of a resource, unless its copy is newer than this deletion."""
        key = self.key(relative_reference(reference))
        if key in self._facts and version.compare(self._versions.get(key, _NO_VERSION)) >= 0:
            self.warnings[DataWarning.DELETED] += self._facts[key] is not None
            self._forget(key)

    def _forget(self, key: str) -> None:
        for each in (key, *self._contained.pop(key, ())):
            self._facts[each] = None

    def _keep_if_newer(self, key: str, resource: Json, renamed: Mapping[str, str]) -> None:
        meta = resource.get("meta", {})
        version = version_of(meta.get("lastUpdated"), meta.get("versionId"), self.clock)
        order = version.compare(self._versions.get(key, _NO_VERSION))
        if order < 0:
            return
        if version != _NO_VERSION:
            self._versions[key] = version
        is_copy, before = key in self._facts, self._facts.get(key)
        self._forget(key)
        self._keep(key, resource, key, renamed)
        if is_copy and not order and before != self._facts[key]:
            self.warnings[DataWarning.UNORDERED_COPIES] += 1
        for inner in _contained(resource):
            self.added[inner["resourceType"]] += 1
            self._contained.setdefault(key, []).append(own := f"{key}#{inner.get('id')}")
            self._keep(own, inner, key, renamed)

    def _keep(self, key: str, resource: Json, container: str, renamed: Mapping[str, str]) -> None:
        lists, topics = self.value_sets, self._topics
        reader = ResourceReader(resource, container, renamed, lists, topics, self.clock)
        self._facts[key] = reader.fact()
        if (kind := resource["resourceType"]) in _IDENTIFIED:
            for identifier in as_list(resource.get("identifier")):
                self._aliases[by_identifier(kind, identifier)] = key

    def aliases(self, keys: set[str]) -> Iterator[str]:
        """Yield the other references to the resources with these keys."""
        return (alias for alias, key in self._aliases.items() if key in keys)

    def key(self, reference: str) -> str:
        """Return a resource's key, which is the same for every way of referring to it."""
        return reference if reference in self._facts else self._aliases.get(reference, reference)

    def has(self, reference: str) -> bool:
        """Return whether the referenced resource was added, even if it gave no fact."""
        return self.key(reference) in self._facts

    def get(self, reference: str | None, kind: type[F]) -> F | None:
        """Return the referenced fact, or None if there is no such fact of this class."""
        fact = self._facts.get(self.key(reference)) if reference else None
        return fact if isinstance(fact, kind) else None

    def of_type(self, kind: type[F]) -> Iterator[tuple[str, F]]:
        """Yield the key and the fact for each fact of this class."""
        return ((key, fact) for key, fact in self._facts.items() if isinstance(fact, kind))


def _contained(resource: Json) -> list[Json]:
    """Return the resources in a resource that the measure reads."""
    inner = [e for e in as_list(resource.get("contained")) if e.get("resourceType") in _READ]
    if resource["resourceType"] != "DiagnosticReport":
        return inner
    shared = {name: resource[name] for name in _OF_REPORT if name in resource}
    return [] if resource.get("status") in VOID else [shared | each for each in inner]
