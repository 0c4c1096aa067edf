"""A daily record as a Schema.org CDCPMDRecord, and back."""

from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.daily.terms import COLLECTION_DATE, DAILY_FIELDS, FACILITY_ID
from cdc_ld.kinds.tabular import TabularTriples
from cdc_ld.model.vocabulary import SCHEMA

TRIPLES = TabularTriples(
    DailyRecord, SCHEMA.CDCPMDRecord, COLLECTION_DATE, DAILY_FIELDS, FACILITY_ID
)
