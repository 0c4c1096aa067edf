"""`Records`: an in-memory index of the facts in patient records."""

from collections import Counter
from collections.abc import Iterator
from typing import TypeVar

from cdc_ld.measure.clock import NEVER, Clock
from cdc_ld.measure.elements import Json, as_list, by_identifier, relative_reference
from cdc_ld.measure.facts import Fact
from cdc_ld.measure.near_misses import topics_of
from cdc_ld.measure.resource_reader import ResourceReader
from cdc_ld.measure.value_sets import ValueSets
from cdc_ld.model.errors import CdcLdError

TYPES = ("Patient", "Encounter", "Condition", "Observation", "Procedure", "Location")
F = TypeVar("F", bound=Fact)


class Records:
    """The facts of many resources, each of which can be found by any reference to it."""

    def __init__(self, value_sets: ValueSets, clock: Clock) -> None:
        self.value_sets = value_sets
        self.clock = clock
        self.added: Counter[str] = Counter()
        """How many resources of each type were added, copies included."""
        self._topics = topics_of(value_sets)
        self._facts: dict[str, Fact | None] = {}
        self._updated: dict[str, float] = {}
        self._aliases: dict[str, str] = {}

    def add(self, resource: Json, where: str) -> None:
        """Add the facts of a resource and of those that it contains. Errors start with `where`.

        Of two copies of a resource, the one updated last is kept, or else the one added last.
        """
        if (kind := resource.get("resourceType")) not in TYPES:
            return
        try:
            url = resource.get("_fullUrl")
            key = f"{kind}/{resource['id']}" if "id" in resource else url or f"#{len(self._facts)}"
            if url and relative_reference(url) != key:
                self._aliases[relative_reference(url)] = key
            self._keep(key, resource, key)
            for inner in as_list(resource.get("contained")):
                if inner.get("resourceType") in TYPES:
                    self._keep(f"{key}#{inner.get('id')}", inner, key)
        # The original error is dropped, because its text could quote the patient's record.
        except (ValueError, OverflowError):
            fault = "has a date or time that is not written as 2020-09-09 or 2020-09-09T14:30:00Z"
            raise CdcLdError(f"{where}: the {kind} {fault}. Correct it at its source.") from None
        except (AttributeError, TypeError, LookupError):
            fault = "has an element of another type than FHIR R4 gives it"
            raise CdcLdError(f"{where}: the {kind} {fault}. Export it as FHIR R4.") from None

    def _keep(self, key: str, resource: Json, container: str) -> None:
        self.added[resource["resourceType"]] += 1
        if text := resource.get("meta", {}).get("lastUpdated"):
            updated = self.clock.span(text).first
            if updated < self._updated.get(key, -NEVER):
                return
            self._updated[key] = updated
        reader = ResourceReader(resource, container, self.value_sets, self._topics, self.clock)
        self._facts[key] = reader.fact()
        if (kind := resource["resourceType"]) in ("Patient", "Location", "Encounter"):
            for identifier in as_list(resource.get("identifier")):
                self._aliases[by_identifier(kind, identifier)] = key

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
