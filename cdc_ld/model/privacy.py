"""What a site may publish about patients. `docs/privacy.md` has the rules."""

from dataclasses import dataclass
from decimal import Decimal

NEARBY_DAYS = 14
"""Reports this many days apart, or fewer, may be about nearly the same patients."""


@dataclass(frozen=True, slots=True)
class Privacy:
    """A site's privacy settings."""

    threshold: int = 10
    withhold_demographics: bool = False

    def is_small(self, number: int | Decimal) -> bool:
        """Return whether a count, or a difference of counts, could be a few known patients."""
        return number != 0 and -self.threshold <= number <= self.threshold
