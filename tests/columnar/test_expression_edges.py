"""Rare expressions have their specified values, even if the columnar engine declines them."""

import pytest

from tests.columnar.engines import XSD, run

DAY, DAYS = '"2020-01-31"^^xsd:date', '"P1D"^^xsd:dayTimeDuration'
CASES = {
    'REGEX("a", "(")': None,
    'REGEX("a", "a", "z")': None,
    'REGEX("ab", "a b", "x")': ("boolean", "true"),
    'REGEX("abc", "a.c", "q")': ("boolean", "false"),
    r'REGEX("a\n", "a$")': ("boolean", "false"),
    r'REGEX("٣", "^\\d$")': ("boolean", "true"),
    r'REGEX("é", "^\\w$")': ("boolean", "true"),
    'REPLACE("abc", "(b)", "[$2]")': ("string", "a[]c"),
    'STRLEN("e\u0301🏥")': ("integer", "3"),
    "STRLEN(12)": None,
    'CONCAT("a", 1)': None,
    "2 IN ()": ("boolean", "false"),
    "2 IN (1 / 0, 2)": ("boolean", "true"),
    "2 NOT IN (1 / 0, 3)": None,
    '1 < "2"': None,
    f'{DAY} < "2021-01-01T00:00:00Z"^^xsd:dateTime': None,
    f"{DAY} + 1": None,
    f"{DAY} + {DAY}": None,
    f"{DAYS} / 0": None,
    'xsd:dateTime("2020-12-31T24:00:00Z")': ("dateTime", "2021-01-01T00:00:00Z"),
    "xsd:decimal(1000.25e0)": ("decimal", "1000.25"),
}


@pytest.mark.parametrize("columnar", [True, False])
@pytest.mark.parametrize("text", CASES)
def test_a_rare_expression_has_the_specified_value(snapshot, text, columnar):
    query = f"SELECT DISTINCT ({text} AS ?x) {{ ?record schema:cvdNumBeds ?beds }}"
    [(term,)] = run(snapshot, query, columnar).rows
    assert (term and (term.datatype.value.removeprefix(XSD), term.value)) == CASES[text]
