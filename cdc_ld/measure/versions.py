"""Decides which of two copies of a resource is the newer."""

import re
from dataclasses import dataclass

from cdc_ld.measure.clock import Clock


@dataclass(frozen=True, slots=True)
class Version:
    """What a copy of a resource, or its deletion, says about its age."""

    updated: float | None = None
    number: int | None = None

    def compare(self, other: "Version") -> int:
        """Return 1 if this is the newer version, -1 if the other is, and 0 if that is unknown."""
        for own, theirs in ((self.updated, other.updated), (self.number, other.number)):
            if own is not None and theirs is not None and own != theirs:
                return 1 if own > theirs else -1
        return 0


def version_of(updated: str | None, tag: object, clock: Clock) -> Version:
    """Return the version with this time, and with this versionId or ETag if that is a number."""
    number = re.fullmatch(r'(?:W/)?"?([0-9]{1,18})"?', str(tag))
    return Version(
        clock.span(updated).first if updated else None, int(number[1]) if number else None
    )
