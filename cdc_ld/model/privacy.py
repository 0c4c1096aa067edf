"""What a site may publish about patients. `docs/privacy.md` has the rules."""

from dataclasses import dataclass

NEARBY_DAYS = 14
"""Reports this many days apart, or fewer, may be about nearly the same patients."""


@dataclass(frozen=True, slots=True)
class Privacy:
    """A site's privacy settings."""

    threshold: int = 10
    withhold_demographics: bool = False

    def is_small(self, number: int) -> bool:
        """Return whether a count, or a difference of counts, could be a few known patients."""
        return 0 < abs(number) <= self.threshold
