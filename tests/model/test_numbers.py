from decimal import Decimal

import pytest

from cdc_ld.model.numbers import decimal_text, parse_count, parse_measure


@pytest.mark.parametrize("text", ["1046", "1,046", "1 046", "1046.0", "1,046.00", "+1046", "01046"])
def test_a_whole_number_in_any_notation_is_an_int(text):
    assert repr(parse_count(text)) == "1046"


@pytest.mark.parametrize("text", ["1,04", "10,46", "1e3", "inf", "1_000", "12%", "<5", "10-12"])
def test_what_is_not_a_plain_number_stays_text_for_the_shapes_to_refuse(text):
    assert parse_count(text) == text


@pytest.mark.parametrize(
    ("text", "count"), [("2.00E+02", 200), ("1.0460000E3", 1046), ("7E+00", 7)]
)
def test_an_exponent_is_read_if_every_digit_is_shown(text, count):
    assert repr(parse_count(text)) == str(count)


@pytest.mark.parametrize("text", ["2.0E+02", "1.05E+03", "1E+05"])
def test_an_exponent_that_may_hide_digits_is_refused(text):
    with pytest.raises(ValueError, match="may have rounded"):
        parse_count(text)


def test_a_fraction_is_never_rounded():
    assert parse_count("12.5") == parse_measure("12,5", decimal_comma=True) == Decimal("12.5")


def test_a_separator_that_could_be_either_kind_is_refused():
    with pytest.raises(ValueError, match="could mean 1046"):
        parse_count("1.046")
    with pytest.raises(ValueError, match="could mean 1046"):
        parse_measure("1,046", decimal_comma=True)


@pytest.mark.parametrize(("number", "text"), [("1E+2", "100"), ("5.40", "5.4"), ("-0.0", "0")])
def test_decimals_are_written_in_canonical_form(number, text):
    assert decimal_text(Decimal(number)) == text
