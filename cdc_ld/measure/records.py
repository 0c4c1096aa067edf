"""The facts of many resources, each found by any reference to it."""

from collections.abc import Iterator
from typing import TypeVar

from cdc_ld.measure.clock import NEVER, Clock
from cdc_ld.measure.facts import Fact, Json, Reading, address, by_identifier, many
from cdc_ld.measure.value_sets import ValueSets
from cdc_ld.model.errors import CdcLdError

TYPES = ("Patient", "Encounter", "Condition", "Observation", "Procedure", "Location")
F = TypeVar("F", bound=Fact)


class Records:
    def __init__(self, lists: ValueSets, clock: Clock) -> None:
        self.lists = lists
        self.clock = clock
        self._facts: dict[str, Fact | None] = {}
        self._updated: dict[str, float] = {}
        self._aliases: dict[str, str] = {}

    def add(self, resource: Json, where: str) -> None:
        """Of two copies of a resource, the one updated last is kept, or else the one read last."""
        if (kind := resource.get("resourceType")) not in TYPES:
            return
        try:
            url = resource.get("_fullUrl")
            key = f"{kind}/{resource['id']}" if "id" in resource else url or f"#{len(self._facts)}"
            if url and address(url) != key:
                self._aliases[address(url)] = key
            self._keep(key, resource, key)
            for inner in many(resource.get("contained")):
                if inner.get("resourceType") in TYPES:
                    self._keep(f"{key}#{inner.get('id')}", inner, key)
        # The error's own text would quote the patient's record.
        except (ValueError, OverflowError):
            fault = "has a date or time that is not written as 2020-09-09 or 2020-09-09T14:30:00Z"
            raise CdcLdError(f"{where}: the {kind} {fault}. Correct it at its source.") from None
        except (AttributeError, TypeError, LookupError):
            fault = "has an element of another type than FHIR R4 gives it"
            raise CdcLdError(f"{where}: the {kind} {fault}. Export it as FHIR R4.") from None

    def _keep(self, key: str, resource: Json, container: str) -> None:
        if text := resource.get("meta", {}).get("lastUpdated"):
            updated = self.clock.span(text).first
            if updated < self._updated.get(key, -NEVER):
                return
            self._updated[key] = updated
        self._facts[key] = Reading(resource, container, self.lists, self.clock).fact()
        if (kind := resource["resourceType"]) in ("Patient", "Location", "Encounter"):
            for identifier in many(resource.get("identifier")):
                self._aliases[by_identifier(kind, identifier)] = key

    def key(self, reference: str) -> str:
        """The same for every way of referring to one resource."""
        return reference if reference in self._facts else self._aliases.get(reference, reference)

    def has(self, reference: str) -> bool:
        return self.key(reference) in self._facts

    def get(self, reference: str | None, kind: type[F]) -> F | None:
        fact = self._facts.get(self.key(reference)) if reference else None
        return fact if isinstance(fact, kind) else None

    def each(self, kind: type[F]) -> Iterator[tuple[str, F]]:
        return ((key, fact) for key, fact in self._facts.items() if isinstance(fact, kind))
