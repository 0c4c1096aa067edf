"""The age of a status report or bed census, in the minutes and hours that a dispatcher needs."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from cdc_ld.model.latest import CLOCK_SKEW, LAST_ZONE, credible_time, is_future
from cdc_ld.model.problems import counted

OLD_AFTER_HOURS = 4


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
        return self.age < -CLOCK_SKEW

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
    A time that was in the future when it was published counts from then, once it has come.
    """
    if instant.tzinfo:
        if posted and not is_future(instant, now):
            instant = credible_time(instant, posted)
        return Freshness(now - instant, True)
    latest = min(instant.replace(tzinfo=LAST_ZONE), posted or now)
    return Freshness(now - latest, False)
