"""The shapes of every tabular kind cover all of its numbers."""

from datetime import date

import pytest

from cdc_ld.kinds.registry import TABLES
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import parse_identifier
from cdc_ld.publish.inputs import input_reports
from cdc_ld.publish.pipeline import Request, Submitter, validate
from cdc_ld.settings import Settings
from cdc_ld.store.folder import DataFolder
from tests.support import BASE


@pytest.mark.parametrize("kind", TABLES, ids=lambda kind: kind.name)
def test_text_is_refused_in_every_field_for_a_number(kind, tmp_path):
    names = {name for name, field in kind.fields.items() if field.type in ("count", "decimal")}
    report = kind.table.report_class(date(2020, 5, 29), dict.fromkeys(names, "many"))
    reports = input_reports("text", [(Hospital((parse_identifier("1"),)), report)])
    folder = DataFolder(tmp_path / "site")
    folder.create(BASE)
    request = Request([reports], ReadOptions(Settings().limits), Submitter("test"))
    errors = validate(folder, folder.current(), request).errors
    assert names and {error.field for error in errors if error.code == "invalid-value"} == names
