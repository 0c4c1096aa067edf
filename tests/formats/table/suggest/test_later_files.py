"""Tests a suggested mapping on a later file that has another ward."""

import pytest

from cdc_ld.formats.table import suggest
from cdc_ld.formats.table.mapped import read_mapped
from cdc_ld.formats.table.mapping_file import parse_mapping
from cdc_ld.model.problems import Problem
from tests.formats.table.suggest.helpers import OPTIONS, sheets

FIRST = "Hospital,Date,Ward,Beds\n@,3 East,90\n@,MICU,10\n@,ED,20\n"


def warnings(later):
    first, second = (sheets(text.replace("@", "Elm General,2024-03-04")) for text in (FIRST, later))
    mapping = parse_mapping("mine", suggest.to_toml(suggest.guess(first, OPTIONS)))
    read = read_mapped(second, [mapping], OPTIONS)
    return [each for each in read if isinstance(each, Problem) and each.code == "unknown-ward"]


@pytest.mark.parametrize("ward", ["Neuro ICU", "Day surgery"])
def test_a_new_ward_gets_a_warning(ward):
    [warning] = warnings(f"{FIRST}@,{ward},6")
    assert f'row 5: "{ward}"' in str(warning)


def test_a_known_ward_in_other_letters_or_a_total_gets_none():
    assert warnings(FIRST.replace("East", "EAST") + "@,Total,120") == []
