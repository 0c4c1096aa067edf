"""How old a live report is, in the minutes and hours that a dispatcher needs."""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

from cdc_ld.model.problems import counted

OLD_AFTER_HOURS = 4
_CLOCK_DRIFT = timedelta(minutes=5)
_LAST_ZONE = timezone(timedelta(hours=-12))


@dataclass(frozen=True, slots=True)
class Freshness:
    age: timedelta
    is_exact: bool
    """Otherwise the report's time has no zone, and `age` is the least that it can be."""

    @property
    def is_old(self) -> bool:
        return self.age >= timedelta(hours=OLD_AFTER_HOURS)

    @property
    def is_ahead(self) -> bool:
        return self.age < -_CLOCK_DRIFT

    @property
    def is_recent(self) -> bool:
        return not (self.is_old or self.is_ahead)

    @property
    def text(self) -> str:
        minutes = max(0, self.age // timedelta(minutes=1))
        if minutes < 120:
            return counted(minutes, "minute")
        return (
            counted(minutes // 60, "hour") if minutes < 48 * 60 else counted(self.age.days, "day")
        )


def freshness(instant: datetime, now: datetime, posted: datetime | None = None) -> Freshness:
    if instant.tzinfo:
        return Freshness(now - instant, True)
    latest = min(instant.replace(tzinfo=_LAST_ZONE), posted or now)
    return Freshness(now - latest, False)
