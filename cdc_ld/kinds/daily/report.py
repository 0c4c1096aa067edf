"""A daily record: one hospital's counts on one day."""

from datetime import date

from cdc_ld.kinds.daily.terms import WEEK_ENDING
from cdc_ld.model.reports import TabularReport


class DailyRecord(TabularReport):
    """One hospital's counts on one day, by the names of DAILY_FIELDS."""

    __slots__ = ()
    kind = "daily"

    def other_days(self) -> list[tuple[str, date, int]]:
        """Return the end of the week under which the record was filed, if it has one."""
        day = self.values.get(WEEK_ENDING.name)
        return [(WEEK_ENDING.name, day, 7)] if isinstance(day, date) else []
