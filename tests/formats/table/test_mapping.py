"""Tests of mapping files: their keys, their errors, and the built-in mappings."""

import re
from datetime import date
from decimal import Decimal

import pytest

from cdc_ld.formats.table import known_mappings, mapping, mapping_file
from cdc_ld.model.errors import CdcLdError
from tests.formats.tables import messages, save, values
from tests.support import ROOT

DOCS = (ROOT / "docs/mappings.md").read_text(encoding="utf-8")
EXAMPLES = re.findall("```csv\n(.*?)```\n\n```toml\n(.*?)```", DOCS, re.S)
SMALL = '[columns]\nfacilityId = "Id"\ncollectionDate = "Day"\nnumBeds = "Beds"\n'
TABLE = "Id,Day,Beds\n7,5/29/2020,10\n"
HRD = "orgid,{},context,numInPtBeds,numInPtBedsOcc,numICUBeds,numConfC19HospPatsAdult\n"


def test_the_example_in_the_docs_gives_what_the_docs_say(publish, site):
    table, toml = EXAMPLES[0]
    summary = publish(table, toml=toml)
    assert values(site, "schema:cvdFacilityId") == ["ccn-010001"]
    assert values(site, "schema:cvdNumBeds") == [120]
    assert values(site, "schema:cvdNumBedsOcc") == [105]
    assert values(site, "schema:cvdNumVent") == []
    assert values(site, "schema:addressRegion") == ["AL"]
    assert values(site, "schema:propertyID") == ["ccn", "nhsn"]
    [skipped] = summary.problems
    assert 'Status is "draft" (not yet confirmed)' in skipped.message


@pytest.mark.parametrize(
    ("example", "beds", "occupied", "icu"),
    [(1, [100], [80], []), (2, [100, 101], [80, 82], []), (3, [100], [80], [10])],
)
def test_the_other_shapes_in_the_docs_are_read(example, beds, occupied, icu, publish, site):
    table, toml = EXAMPLES[example]
    assert publish(table, toml=toml).problems == ()
    found = [values(site, f"schema:cvdNum{name}") for name in ("Beds", "BedsOcc", "ICUBeds")]
    assert found == [beds, occupied, icu]


def test_the_docs_name_every_key_field_and_built_in_mapping():
    keys = (*mapping_file._TOP_KEYS, *mapping_file._COLUMN_KEYS, *mapping_file._RULE_KEYS)
    names = (*keys, *mapping.DETAIL_FIELDS, *known_mappings.built_in_mappings())
    assert [name for name in names if not re.search(rf"`\[*{name}\]*`", DOCS)] == []


def test_a_sum_with_a_blank_term_is_blank_and_says_so(publish, site):
    toml = SMALL + 'numBedsOcc = { add = ["A", "B"] }'
    summary = publish("Id,Day,Beds,A,B\n7,5/29/2020,10,4,\n", toml=toml)
    assert values(site, "schema:cvdNumBedsOcc") == []
    assert "B is blank, so numBedsOcc is left blank" in messages(summary.warnings)


@pytest.mark.parametrize(("term", "shown"), [("12", "Beds - Free is -2"), ("few", 'Free is "few"')])
def test_a_difference_is_validated_like_any_count(term, shown, refusal):
    toml = SMALL + 'numBedsOcc = { add = "Beds", subtract = "Free" }'
    error = refusal(f"Id,Day,Beds,Free\n7,5/29/2020,10,{term}\n", toml=toml)
    assert shown in error


def test_the_hospital_and_day_may_be_constants(publish, site):
    toml = '[columns]\nnumBeds = "Beds"\n[constants]\nfacilityId = 7\ncollectionDate = 2020-05-29'
    publish("Beds\n10\n", toml=toml)
    assert values(site, "schema:cvdCollectionDate") == [date(2020, 5, 29)]
    assert values(site, "schema:cvdFacilityId") == ["7"]


def test_namesakes_in_two_counties_stay_apart(publish):
    toml = SMALL.replace("facilityId", "facilityName") + 'facilityCounty = "County"'
    content = "Id,County,Day,Beds\nMercy,Kings,5/29/2020,10\nMercy,Erie,5/29/2020,20\n"
    assert publish(content, toml=toml).hospitals_added == 2


def test_a_mapping_in_the_sites_folder_is_recognised_from_the_header(publish, site):
    (site.path / "mappings").mkdir(parents=True)
    save(site.path / "mappings", SMALL, "ours.toml")
    assert publish(TABLE).added == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_mapping_may_be_saved_in_any_of_notepads_encodings(encoding, publish):
    toml = SMALL.replace('"Beds"', '"Lits installés"').encode(encoding)
    assert publish(TABLE.replace("Beds", "Lits installés"), toml=toml).added == 1


def test_the_starter_for_an_unknown_layout_works_once_filled_in(refusal, publish, site):
    content = "Morning census\nHospital,Date,Staffed\nElm,5/29/2020,10\n"
    error = refusal(content)
    assert 'row 2: this is no layout that cdc-ld knows. The headers are "Hospital", "Date"' in error
    starter = error[error.index('kind = "daily"') :]
    publish(content, toml=starter.replace('# numBeds = ""', 'numBeds = "Staffed"'))
    assert (values(site, "schema:name"), values(site, "schema:cvdNumBeds")) == (["Elm"], [10])


def test_a_chosen_mapping_names_the_column_that_it_lacks(refusal):
    assert 'needs the column "Beds"' in refusal(TABLE.replace("Beds", "Cots"), toml=SMALL)


def test_a_table_without_the_column_of_a_skip_rule_is_refused(refusal):
    toml = SMALL + '[[skip]]\ncolumn = "Status"\nis = "draft"'
    assert 'needs the column "Status"' in refusal(TABLE, toml=toml)


def test_an_expression_is_only_a_column_name(refusal):
    assert 'needs the column "1 + 1"' in refusal(TABLE, toml=SMALL + 'numVent = "1 + 1"')


@pytest.mark.parametrize(
    ("toml", "error"),
    [
        (SMALL + 'numBedOcc = "x"', "Did you mean numBedsOcc"),
        ('mising = ["x"]\n' + SMALL, "Did you mean missing"),
        ('kind = "hourly"\n' + SMALL, "'hourly' is no kind"),
        ('own_names = "yes"\n' + SMALL, "must be true or false"),
        ('id_scheme = "My Ids"\n' + SMALL, "a short word in lower case"),
        ('kind = "directory"\nsuppressed = [-1]', "only a daily or weekly mapping"),
        ('required = "numVent"\n' + SMALL, "which column holds numVent"),
        ('date_from = "filename"', "Did you mean file name"),
        ('date_from = "title"\n' + SMALL, "that has no other date"),
        ('across = "collectionDate"\n' + SMALL, "can have no other source"),
        ('across = "numBeds"', "no value of across"),
        ('across_values = "numBeds"', "across_values needs across"),
        ('measure_column = "What"\n' + SMALL, "either value_column or across"),
        ("header_row = true\n" + SMALL, "must be a number"),
        (SMALL + 'numVent = { column = "V", where = { column = "A", is = 1 } }', "needs sum_over"),
        (SMALL + "[constants]\nnumBeds = 1", "both in [columns] and in [constants]"),
        (SMALL + 'numVent = { subtract = "A" }', "needs either column, or add"),
        (SMALL + 'facilityName = { add = ["A", "B"] }', "cannot be a sum"),
        (SMALL + '[[skip]]\ncolumn = "A"', "either is or is_not"),
        (SMALL + '[missing_in]\n"Beds" = [999]', "matches no field"),
        (SMALL + "numVent = Vents", "line 5"),
    ],
)
def test_a_faulty_mapping_is_refused_with_its_fault(toml, error, tmp_path):
    with pytest.raises(CdcLdError, match=re.escape(error)):
        mapping_file.load_mapping(save(tmp_path, toml, "my.toml"))


def test_hrd_keeps_confirmed_counts_apart_and_leaves_out_other_units(publish, site):
    rows = "1,1/8/2025,HOSP,100,80,9999,6\n1,1/8/2025,IRF,20,10,9999,1\n"
    summary = publish(HRD.format("collectionDate") + rows)
    assert values(site, "schema:cvdNumBeds") == [100]
    assert values(site, "schema:cvdNumBedsOcc") == [80]
    assert values(site, "cap:numConfC19HospPatsAdult") == [6]
    assert values(site, "schema:cvdNumC19HospPats") == values(site, "schema:cvdNumICUBeds") == []
    assert 'row 3: the row is skipped: context is "IRF"' in messages(summary.warnings)


def test_weekly_hrd_counts_are_wednesdays(publish, site):
    publish(HRD.format("weekEndingDate") + "1,1/11/2025,HOSP,100,80,10,6\n")
    assert values(site, "schema:cvdCollectionDate") == [date(2025, 1, 8)]
    assert values(site, "cap:weekEnding") == [date(2025, 1, 11)]


def test_an_hrd_week_must_end_on_a_saturday(refusal):
    assert "not a Saturday" in refusal(HRD.format("weekEndingDate") + "1,1/10/2025,HOSP,9,8,1,6\n")


def test_hhs_means_are_unrounded_and_every_row_is_a_summary(publish, site):
    summary = publish(
        "hospital_pk,collection_week,zip,inpatient_beds_7_day_avg,inpatient_beds_used_7_day_avg\n"
        "10001,2022/01/07,2904,10.4,12.7\n"
        "10001,2022/01/14,2904,NA,\n"
        '10001,2022/01/21,2904,-999999.0,"-999,999"\n'
    )
    assert (summary.added, len(summary.warnings)) == (3, 1)
    assert values(site, "cap:meanNumBedsOcc") == [Decimal("12.7")]
    hidden = [iri.rpartition("#")[2] for iri in values(site, "cap:suppressed")]
    assert hidden == ["meanNumBeds", "meanNumBedsOcc"]
    assert values(site, "schema:cvdCollectionDate") == []
    assert values(site, "schema:value") == ["010001"]
    assert values(site, "schema:postalCode") == ["02904"]


def test_weekly_summaries_under_our_own_names_keep_their_suppression(publish, site):
    publish("facilityId,weekStart,meanNumBeds,meanNumBedsOcc\n1,2022-01-07,10.5,suppressed\n")
    assert values(site, "cap:meanNumBeds") == [Decimal("10.5")]
    assert values(site, "cap:suppressed") == ["https://w3id.org/cdc-ld/ns#meanNumBedsOcc"]


def test_of_two_mappings_that_fit_equally_the_first_by_name_is_used(site, publish):
    weekly = "hospital_pk,collection_week,inpatient_beds_7_day_avg"
    publish(f"{weekly},orgid,collectionDate,numBeds\n990001,2020-06-05,80.5,3,2020-06-05,80\n")
    assert site.query("ASK { ?r cap:meanNumBeds 80.5 }").askAnswer
