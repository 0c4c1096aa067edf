"""Measure reports: one hospital's counts under the computable measure of FHIR SANER."""

from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.measure import codes, terms, triples
from cdc_ld.kinds.measure.privacy.withholding import audit, withhold_breakdowns
from cdc_ld.kinds.measure.report import MeasureReport

MEASURE = Kind(
    name=MeasureReport.kind,
    label="measure report",
    plural="measure reports",
    segment="measures",
    position=3,
    rdf_class=terms.CAP.MeasureReport,
    day=terms.PERIOD_DAY,
    time=terms.CAP.periodEnd,
    terms=terms.MEASURE_TERMS,
    to_triples=triples.to_triples,
    from_triples=triples.from_triples,
    prepare=withhold_breakdowns,
    audit=audit,
    codes=codes.STANDARD,
    derive=MeasureReport.daily_record,
    other_days=MeasureReport.other_days,
    template_globals={
        "measure_label": codes.label,
        "cdc_definition": codes.cdc_definition,
        "MEASURE_CODES": codes,
    },
)
