"""The age of a status report or bed census, in the minutes and hours that a dispatcher needs."""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

from cdc_ld.model.problems import counted

OLD_AFTER_HOURS = 4
_CLOCK_DRIFT = timedelta(minutes=5)
_LAST_ZONE = timezone(timedelta(hours=-12))


@dataclass(frozen=True, slots=True)
class Freshness:
    """The age of a report, and whether that age is known exactly."""

    age: timedelta
    is_exact: bool
    """False if the report's time has no zone. `age` is then a lower bound."""

    @property
    def is_old(self) -> bool:
        """Return whether the report is at least OLD_AFTER_HOURS old."""
        return self.age >= timedelta(hours=OLD_AFTER_HOURS)

    @property
    def is_ahead(self) -> bool:
        """Return whether the report is dated further in the future than clock drift explains."""
        return self.age < -_CLOCK_DRIFT

    @property
    def is_recent(self) -> bool:
        """Return whether the report is neither old nor dated in the future."""
        return not (self.is_old or self.is_ahead)

    @property
    def text(self) -> str:
        """Return the age in words, such as "5 minutes", "3 hours" or "2 days"."""
        minutes = max(0, self.age // timedelta(minutes=1))
        if minutes < 120:
            return counted(minutes, "minute")
        return (
            counted(minutes // 60, "hour") if minutes < 48 * 60 else counted(self.age.days, "day")
        )


def freshness(instant: datetime, now: datetime, posted: datetime | None = None) -> Freshness:
    """Return the age of a report that is dated `instant` and was published at `posted`.

    A time with no zone is taken as late as possible: in UTC-12, but not after it was published.
    """
    if instant.tzinfo:
        return Freshness(now - instant, True)
    latest = min(instant.replace(tzinfo=_LAST_ZONE), posted or now)
    return Freshness(now - latest, False)
