"""The terms of a weekly summary: a mean for each of CDC's counts."""

from cdc_ld.kinds.daily.terms import CDC_COUNTS
from cdc_ld.model.fields import Definition, Field, cap_field
from cdc_ld.model.vocabulary import Namespace

WEEKLY_TERMS = {
    "WeeklySummary": Definition(
        "Weekly summary", "One hospital's mean counts over seven days. Never a daily record.", True
    ),
}
CAP = Namespace("cap", WEEKLY_TERMS)

WEEK_START = cap_field(
    "weekStart", "Week starting", "The first of the seven days summarised.", "date"
)


def _mean(daily: Field) -> Field:
    definition = f"{daily.definition} The mean over the days of the week that were reported."
    return cap_field(f"meanN{daily.name[1:]}", f"{daily.label}, weekly mean", definition, "decimal")


WEEKLY_MEANS = {field.name: _mean(field) for field in CDC_COUNTS}
"""The weekly mean of each CDC count, by the count's name."""

WEEKLY_FIELDS = {field.name: field for field in WEEKLY_MEANS.values()}
