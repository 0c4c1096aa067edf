"""Bed censuses: one hospital's beds at one instant, counted from an Oregon bed extract."""

from cdc_ld.kinds.census import terms, triples
from cdc_ld.kinds.census.history import with_history
from cdc_ld.kinds.census.levels import GROUPS, LEVELS
from cdc_ld.kinds.census.privacy import audit
from cdc_ld.kinds.census.report import BedCensus
from cdc_ld.kinds.kind import Kind

CENSUS = Kind(
    name=BedCensus.kind,
    label="bed census",
    plural="bed censuses",
    segment="censuses",
    position=5,
    rdf_class=terms.CAP.BedCensus,
    day=terms.CENSUS_DAY,
    time=terms.CAP.censusTime,
    shares_orgids=True,
    terms=terms.CENSUS_TERMS,
    to_triples=triples.to_triples,
    from_triples=triples.from_triples,
    prepare=with_history,
    derive=BedCensus.daily_record,
    coverage=BedCensus.coverage,
    audit=audit,
    codes=frozenset({*LEVELS, *GROUPS}),
)
