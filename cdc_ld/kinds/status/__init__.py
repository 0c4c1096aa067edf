"""Status reports: one hospital's free beds and services at one instant, from EDXL-HAVE."""

from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.status import terms, triples
from cdc_ld.kinds.status.concepts import CONCEPT_SCHEMES
from cdc_ld.kinds.status.report import StatusReport

STATUS = Kind(
    name=StatusReport.kind,
    label="status report",
    plural="status reports",
    segment="status",
    position=4,
    rdf_class=terms.CAP.StatusReport,
    day=terms.STATUS_DAY,
    time=terms.CAP.updatedAt,
    terms=terms.STATUS_TERMS,
    concept_schemes=CONCEPT_SCHEMES,
    to_triples=triples.to_triples,
    from_triples=triples.from_triples,
    derive=StatusReport.daily_record,
    coverage=StatusReport.coverage,
    template_globals={"STATUS_SECTIONS": terms.SECTIONS, "STATUS_BEDS": terms.BEDS},
)
