"""Weekly summaries: the means of CDC's counts over seven days, as HHS published them."""

from cdc_ld.kinds.daily.terms import TOLERANCES
from cdc_ld.kinds.kind import Kind, Series, Table
from cdc_ld.kinds.weekly import terms
from cdc_ld.kinds.weekly.report import WeeklySummary
from cdc_ld.kinds.weekly.triples import TRIPLES

_SERIES = Series(
    terms.WEEKLY_MEANS,
    step=7,
    unit="week",
    heading="Weekly means",
    note=(
        "These come from weekly summaries: means over seven days, not one day's counts. "
        "The source suppresses small values."
    ),
    tolerances={mean.name: TOLERANCES[count] for count, mean in terms.WEEKLY_MEANS.items()},
)

WEEKLY = Kind(
    name=WeeklySummary.kind,
    label="weekly summary",
    plural="weekly summaries",
    segment="weeks",
    position=2,
    rdf_class=terms.CAP.WeeklySummary,
    day=terms.WEEK_START,
    fields=terms.WEEKLY_FIELDS,
    terms=terms.WEEKLY_TERMS,
    to_triples=TRIPLES.to_triples,
    from_triples=TRIPLES.from_triples,
    table=Table(WeeklySummary, "weekly", can_suppress=True, series=_SERIES, is_columnar=True),
)
