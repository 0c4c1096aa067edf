"""A weekly summary as triples, and back."""

from cdc_ld.kinds.tabular import TabularTriples
from cdc_ld.kinds.weekly.report import WeeklySummary
from cdc_ld.kinds.weekly.terms import CAP, WEEK_START, WEEKLY_FIELDS

TRIPLES = TabularTriples(WeeklySummary, CAP.WeeklySummary, WEEK_START, WEEKLY_FIELDS)
