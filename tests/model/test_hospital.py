from decimal import Decimal

import pytest

from cdc_ld.model.hospital import normalize_details


@pytest.mark.parametrize(
    ("name", "typed", "stored"),
    [
        ("state", "new york", "NY"),
        ("state", "Ontario", "Ontario"),
        ("zip", "2904", "02904"),
        ("zip", "29041234", "029041234"),
        ("zip", "02904-1234", "02904-1234"),
        ("telephone", "5185550100.0", "5185550100"),
        ("latitude", "43,45", Decimal("43.45")),
        ("name", "\ufeff Elm\r\nGeneral\xa0", "Elm General"),
    ],
)
def test_a_detail_is_stored_in_its_usual_form(name, typed, stored):
    assert normalize_details({name: typed}) == {name: stored}


def test_zero_zero_is_no_position():
    assert normalize_details({"latitude": "0", "longitude": "0.0"}) == {}
