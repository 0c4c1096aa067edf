"""A weekly summary: one hospital's mean counts over seven days."""

from cdc_ld.model.reports import TabularReport


class WeeklySummary(TabularReport):
    """One hospital's means, by the names of WEEKLY_FIELDS, for the week that starts on `day`."""

    __slots__ = ()
    kind = "weekly"
