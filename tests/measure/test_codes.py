"""Codes, the spellings of their systems, and near misses."""

import pytest

from cdc_ld.measure.value_sets import load_value_sets
from tests.measure.cases import (
    DAY,
    ICU,
    LOINC,
    SNOMED,
    TERMINOLOGY,
    concept,
    diagnosis,
    lab,
    location,
    of_class,
    patient,
    stay,
    ventilation,
    ventilator_reading,
)

ICD = "http://hl7.org/fhir/sid/icd-10-cm"
OID = "urn:oid:2.16.840.1.113883"
DETECTED, NOT_DETECTED = concept(SNOMED, "260373001"), concept(SNOMED, "260415000")
PANEL = concept(LOINC, "95941-1")


def condition(code):
    return diagnosis("a", DAY) | {"code": code}


def procedure(code, status="in-progress"):
    return ventilation("a", status, start=DAY) | {"code": code}


def labelled(display):
    return {"coding": [{"system": "urn:SECRET", "code": "SECRET", "display": display}]}


def panel(sars):
    flu = {"code": concept(LOINC, "92142-9"), "valueCodeableConcept": DETECTED}
    own = {"code": concept(LOINC, "94500-6"), "valueCodeableConcept": sars}
    return lab("a", DAY, code=PANEL, component=[flu, own])


def test_every_loinc_code_has_its_check_digit():
    lists = load_value_sets()
    for _, code in lists.lab_tests | lists.multiplex_tests | lists.ventilator_observations:
        digits = [int(digit) for digit in reversed(code.replace("-", ""))]
        assert (sum(digits[::2]) + sum(sum(divmod(2 * d, 10)) for d in digits[1::2])) % 10 == 0, (
            code
        )


@pytest.mark.parametrize(
    "sign",
    [
        condition(concept(ICD, "J1282")),
        condition(concept(ICD, "u07.1 ")),
        condition(concept(ICD, "R05.9")),
        condition(concept(f"{OID}.6.90", "U07.1")),
        condition(concept("http://hl7.org/fhir/sid/icd-10", "U07.2")),
        condition(concept("2.16.840.1.113883.6.96", "882784691000119100")),
        condition(concept("https://snomed.info/sct/731000124108", "840539006")),
        lab("a", DAY, code=concept("https://loinc.org/", "97097-0")),
        lab("a", DAY, code=concept(f"{OID}.6.1", "94500-6")),
        lab("a", DAY, code=concept("http://loinc.org|2.77", "95209-3")),
        lab("a", DAY, valueCodeableConcept=concept(LOINC, "LA11882-0")),
        lab("a", DAY, valueCodeableConcept=None, interpretation=[concept(f"{OID}.5.83", "POS")]),
        lab("a", DAY, "840533007", code=concept(LOINC, "95423-0")),
        panel(DETECTED),
    ],
)
def test_a_sign_counts_in_each_usual_spelling(counted, sign):
    assert counted(stay("a"), sign)["numC19Pats"] == 1


@pytest.mark.parametrize(
    "code",
    [
        concept(f"{OID}.6.4", "5A1945Z"),
        concept("https://www.cms.gov/Medicare/Coding/ICD10/", "5a1935z"),
        concept(f"{OID}.6.12", "94003"),
        concept(SNOMED, "1258985005"),
    ],
)
def test_a_ventilation_counts_in_each_usual_spelling(counted, code):
    assert counted(stay("a"), procedure(code))["numVentUse"] == 1


def test_locations_and_dispositions_count_in_each_usual_spelling(counted):
    died = {"dischargeDisposition": concept(f"{TERMINOLOGY}/v2-0112", "20")}
    found = counted(
        location("x", "1027-2", f"{OID}.6.259"),
        stay("a", place="x"),
        stay("b", end=DAY, covid=True, hospitalization=died),
    )
    assert (found[ICU], found["numC19Died"]) == (1, 1)


COVID_LIKE, VENTILATOR_LIKE = "look like COVID-19", "look like a ventilator's"


@pytest.mark.parametrize(
    ("resource", "warning"),
    [
        (condition(concept("urn:SECRET", "U07.1")), COVID_LIKE),
        (condition({"coding": [{"code": "840539006"}]}), COVID_LIKE),
        (condition(labelled("SECRET has Covid19")), COVID_LIKE),
        (condition({"text": "2019-nCoV SECRET"}), COVID_LIKE),
        (condition(concept(ICD, "Z20.822")), COVID_LIKE),
        (stay("a", reasonCode=[{"text": "COVID SECRET"}]), COVID_LIKE),
        (lab("a", DAY, code=labelled("Flu AB + SARS-CoV-2 PCR")), COVID_LIKE),
        (lab("a", DAY, "840533007", code=labelled("Virus identified")), COVID_LIKE),
        (lab("a", DAY, valueCodeableConcept=None, valueString="SECRET"), "nor the negative"),
        (lab("a", DAY, valueCodeableConcept={"text": "Detected"}), "nor the negative"),
        (lab("a", DAY, code=PANEL), "several viruses"),
        (lab("a", DAY, status="unknown"), "whose status"),
        (procedure(concept("urn:SECRET", "5A1955Z")), VENTILATOR_LIKE),
        (condition(concept(ICD, "Z99.11")), VENTILATOR_LIKE),
        (lab("a", DAY, code=labelled("COVID screening PCR")), COVID_LIKE),
        (procedure(labelled("Mechanical ventilation")), VENTILATOR_LIKE),
        (procedure(concept(SNOMED, "40617009"), "unknown"), "whose status"),
        (ventilator_reading("a", DAY) | {"code": labelled("Vent mode")}, VENTILATOR_LIKE),
        (lab("a", DAY, code=labelled("O2 device"), valueString="Ventilator"), VENTILATOR_LIKE),
    ],
)
def test_a_near_miss_is_reported_and_not_quoted(run, export, resource, warning):
    result = run(export(stay("a"), resource))
    assert (result.counts["numC19Pats"], result.counts["numVentUse"]) == (0, 0)
    [line] = [line for line in result.stderr.splitlines() if warning in line]
    assert line.endswith(": 1.")
    assert "SECRET" not in result.stderr


@pytest.mark.parametrize(
    "resource",
    [
        lab("a", DAY, code=concept(LOINC, "94563-4") | {"text": "SARS-CoV-2 IgG Ab"}),
        lab("a", DAY, "260415000", code=labelled("COVID PCR")),
        lab("a", DAY, "260415000", code=PANEL),
        lab("a", "2020-01-01", code=labelled("COVID PCR")),
        lab("elsewhere", DAY, code=labelled("COVID PCR")),
        panel(NOT_DETECTED),
        condition(labelled("Personal history of COVID-19")),
        condition(concept(ICD, "Z11.52") | {"text": "Encounter for screening for COVID-19"}),
        procedure(labelled("Non-invasive ventilation")),
    ],
)
def test_what_could_not_change_a_count_is_no_near_miss(run, export, resource):
    result = run(export(patient("a"), stay("a"), resource))
    assert (result.counts["numC19Pats"], result.counts["numVentUse"]) == (0, 0)
    assert ", left out" not in result.stderr


def test_a_death_and_an_icu_with_unknown_codes_are_near_misses(run, export):
    unit = location("x", "MICU", "urn:local", partOf={"reference": "Location/ward"})
    died = {"dischargeDisposition": labelled("Expired")}
    result = run(export(unit, stay("a", end=DAY, place="x", covid=True, hospitalization=died)))
    assert "look like deaths" in result.stderr
    assert "looks like an ICU" in result.stderr


def test_an_encounter_with_no_end_is_reported_only_if_it_could_hold_a_bed(run, export):
    old = (
        stay("a", "2019-01-01", status="finished", **of_class(c)) for c in ("AMB", "EMER", "IMP")
    )
    assert "on the day of their start: 1." in run(export(stay("a"), *old)).stderr  # 3 - 2 visits
