"""Daily records: CDC's counts for one hospital and one day."""

from cdc_ld.kinds.daily import terms
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.daily.triples import TRIPLES
from cdc_ld.kinds.kind import Kind, Series, Table
from cdc_ld.model.vocabulary import SCHEMA

DAILY = Kind(
    name=DailyRecord.kind,
    label="daily record",
    plural="daily records",
    segment="records",
    position=1,
    rdf_class=SCHEMA.CDCPMDRecord,
    link=SCHEMA.healthcareReportingData,
    day=terms.COLLECTION_DATE,
    fields=terms.DAILY_FIELDS,
    hospital_field=terms.FACILITY_ID,
    to_triples=TRIPLES.to_triples,
    from_triples=TRIPLES.from_triples,
    other_days=DailyRecord.other_days,
    table=Table(
        DailyRecord,
        download="records",
        standard_fields=tuple(
            field.name
            for field in (terms.FACILITY_COUNTY, terms.COLLECTION_DATE, *terms.CDC_COUNTS)
        ),
        time_field=terms.OBSERVED_AT,
        can_suppress=True,
        series=Series(terms.DAILY_FIELDS, step=1, unit="day", tolerances=terms.TOLERANCES),
        is_columnar=True,
    ),
)
