"""A file that would crash or stall a parser is refused, and one just inside the limits is read."""

import json

import pytest

from tests.formats import hostile
from tests.formats.hostile import HOSTILE, SCHEMA, chain, content_of, nested
from tests.formats.tables import CLEAN, as_xlsx, save, values

RECORD = {"@type": "CDCPMDRecord", "cvdFacilityId": "1", "cvdCollectionDate": "2020-05-29"}
TURTLE = """@prefix s: <http://schema.org/> .
[] s:cvdFacilityId "1" ; s:cvdCollectionDate "2020-05-29" ; s:cvdNumBeds 125 ; s:about {} ."""
CAUSES = {
    "chained-inside.jsonld": ("invalid-syntax", "not valid JSON-LD"),
    "deep-fhir.json": ("invalid-syntax", "nested too deeply"),
    "deep-have.xml": ("invalid-syntax", "nested too deeply"),
    "long-attribute.xml": ("invalid-syntax", "too long"),
    "one-sheet-many-times.xlsx": ("damaged-file", "the same cells"),
    "looping.xls": ("damaged-file", "form a loop"),
    "branching.xls": ("damaged-file", "an entry twice"),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_a_hostile_file_is_refused_with_one_short_problem(name, site, tmp_path):
    [problem] = site.validate(path := save(tmp_path, content_of(name), name)).problems
    code, words = CAUSES.get(name, ("too-large", ""))
    assert (problem.file, problem.severity, problem.code) == (str(path), "error", code)
    assert words in problem.message and len(problem.message) < 200


@pytest.mark.parametrize(
    ("words", "name", "message"),
    [
        (["import"], "triple-terms.ttl.gz", "nests more than 64 levels"),
        (["validate"], "chained-terms.jsonld", "a chain of more than 16"),
        (["suggest"], "looping.xls", "form a loop"),
        (["measure", "--date", "2020-09-09"], "empty-groups.json", "objects and lists"),
        (["measure", "--date", "2020-09-09"], "deep-fhir.xml", "nests more than 100 levels"),
    ],
)
def test_each_command_refuses_it_with_a_message(words, name, message, cli, tmp_path):
    result = cli(*words, save(tmp_path, content_of(name), name))
    assert (result.exit_code, name in result.stderr, message in result.stderr) == (1, True, True)


@pytest.mark.parametrize(
    "term",
    [
        nested("[ s:about ", "1", " ]", 64),
        ", ".join(["[]", "(1)"] * 100),
        *(f"{quote}{'([<<' * 100}{quote}" for quote in ('"', "'", '"""', "'''")),
        '"\\"' + "(" * 100 + '"',
        '""" " "" \n' + "(" * 100 + '"""',
        f"<http://example.org/{'(' * 100}>",
        "s:a" + "\\(" * 100,
        "1 # " + "(" * 100 + "\n",
    ],
    ids=lambda term: term[:12],
)
def test_only_real_nesting_counts_in_turtle(term, publish):
    assert publish(TURTLE.format(term), "beds.ttl").added == 1


def test_a_short_chain_of_terms_is_read(publish, site):
    context = [SCHEMA, chain(str, 15) | {"t15": "http://schema.org/cvdNumBeds"}]
    publish(json.dumps({"@context": context, **RECORD, "t0": 125}), "beds.jsonld")
    assert values(site, "schema:cvdNumBeds") == [125]


def test_each_record_may_name_its_own_context(site, tmp_path):
    context = "https://example.org/contexts/cdc-ld.jsonld"
    records = [{"@context": context, **RECORD, "cvdFacilityId": str(n)} for n in range(1, 301)]
    text = json.dumps([record | {"cvdNumBeds": 125} for record in records])
    assert site.validate(save(tmp_path, text, "beds.jsonld")).added == 300


def test_a_workbook_with_two_parts_of_one_name_is_refused(refusal):
    content = hostile.rezipped(as_xlsx(CLEAN), {"xl/worksheets/SHEET1.xml": lambda _: "<a/>"})
    assert "two parts with one name" in refusal(content, "beds.xlsx")
