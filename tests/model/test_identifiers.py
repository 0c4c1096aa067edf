import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdc_ld.model.identifiers import LOCAL, Identifier, name_identifier, parse_identifier


@pytest.mark.parametrize(
    ("text", "schemes", "slug"),
    [
        ("12345", [], "12345"),
        ("012345", [], "012345"),
        ("12,345", [], "12345"),
        ("10001", ["ccn"], "ccn-010001"),
        ("10001.0", ["ccn"], "ccn-010001"),
        ("01014f", ["ccn"], "ccn-01014F"),
        ("CCN-10001", [], "ccn-010001"),
        ("000739", ["nypfi"], "nypfi-739"),
        ("3b081d5ef1c552538e4a", ["ccn", "hhs"], "hhs-3b081d5ef1c552538e4a"),
        ("007", ["ours"], "ours-007"),
        ("ELM-2", [], "ELM-2"),
    ],
)
def test_an_id_keeps_or_regains_its_zeros_by_its_schemes_rule(text, schemes, slug):
    assert parse_identifier(text, schemes).slug == slug


@pytest.mark.parametrize(
    ("text", "schemes"), [("", []), ("x" * 201, []), ("5.00E+123", []), ("1234567", ["ccn"])]
)
def test_what_cannot_be_an_id_is_refused(text, schemes):
    with pytest.raises(ValueError):
        parse_identifier(text, schemes)


@given(st.lists(st.text("aA é/.#", min_size=1, max_size=3), unique=True))
def test_different_ids_get_different_slugs_that_are_safe_in_a_url(texts):
    slugs = {Identifier(LOCAL, text).slug for text in texts}
    assert len(slugs) == len(texts)
    assert all(re.fullmatch(r"[A-Za-z0-9_-]+", slug) for slug in slugs)


def test_a_name_is_the_same_id_in_any_case_and_spacing():
    assert name_identifier("Elm  General", "Kings") == name_identifier("ELM GENERAL", "kings")
