"""A daily record: one hospital's counts on one day."""

from cdc_ld.model.reports import TabularReport


class DailyRecord(TabularReport):
    """One hospital's counts on one day, by the names of DAILY_FIELDS."""

    __slots__ = ()
    kind = "daily"
