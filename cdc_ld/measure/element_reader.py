"""Reads the times and references of one resource."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cdc_ld.measure.clock import NEVER, Clock, Span
from cdc_ld.measure.elements import Json, by_identifier, first, relative_reference
from cdc_ld.measure.near_misses import Topics
from cdc_ld.measure.value_sets import ValueSets


@dataclass(frozen=True, slots=True)
class ElementReader:
    """A resource, with what is needed to understand its elements."""

    resource: Json
    container: str
    """The key of the outermost resource, against which `#id` references are resolved."""
    renamed: Mapping[str, str]
    """The keys of those resources of the same Bundle whose id was already taken."""
    value_sets: ValueSets
    topics: Topics
    clock: Clock

    def _when(self, name: str, may_be_open: bool = False) -> Span | None:
        """Return the span of a choice element, such as `onset[x]`, or None if it has no time."""
        get = self.resource.get
        if text := get(f"{name}DateTime") or get(f"{name}Instant"):
            return self.clock.span(text)
        period = first(get(f"{name}Period"))
        if period.get("start"):
            return self._period(period, may_be_open)
        return self.clock.span(period["end"]) if period.get("end") else None

    def _period(self, period: Json, may_be_open: bool) -> Span:
        start = self.clock.span(period["start"]) if period.get("start") else Span(-NEVER, NEVER)
        if period.get("end"):
            return Span(start.first, self.clock.span(period["end"]).last)
        return Span(start.first, NEVER) if may_be_open else start

    def _subject(self) -> str | None:
        return self._reference(self.resource.get("subject"), "Patient")

    def _reference(self, value: Any, resource_type: str) -> str | None:
        reference = first(value)
        if text := reference.get("reference"):
            target = self.container + text if text.startswith("#") else relative_reference(text)
            return self.renamed.get(target, target)
        identifier = first(reference.get("identifier"))
        return by_identifier(resource_type, identifier) if identifier.get("value") else None

    def _references(self, values: list[Any], resource_type: str) -> tuple[str, ...]:
        return tuple(filter(None, (self._reference(each, resource_type) for each in values)))
