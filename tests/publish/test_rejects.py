"""The rejects file, which holds the refused rows with their reasons."""

import csv
from datetime import date

import pytest

from cdc_ld.model.errors import CdcLdError
from tests.formats.tables import as_xlsx, save, values

HEAD = "orgid,collectionDate,numBeds,numBedsOcc\n"


@pytest.fixture
def rejects(site, tmp_path):
    """Return a function that publishes the valid rows, and returns the rejects file's text."""

    def run(*contents):
        files = [save(tmp_path, content, f"{n}.csv") for n, content in enumerate(contents)]
        site.publish(files, skip_invalid=True, rejects=tmp_path / "rejects.csv")
        return (tmp_path / "rejects.csv").read_text(encoding="utf-8-sig")

    return run


def cells(text):
    return list(csv.reader(text.splitlines()))


def test_refused_rows_keep_their_columns_and_gain_their_reasons(rejects):
    header, row = cells(rejects(HEAD + "1,5/28/2020,10,5\n1,5/29/2020,10,77\n"))
    assert header == [*HEAD.strip().split(","), "cdc-ld problems"]
    assert row[:4] == ["1", "5/29/2020", "10", "77"]
    assert row[4].startswith("Row 3: numBedsOcc is 77, more than numBeds (10)")


@pytest.mark.parametrize(
    ("content", "wrong", "right"),
    [
        (HEAD + "1,5/29/2020,10,77\n", ",77,", ",7,"),
        (HEAD.replace(",", ";") + "1;5/29/2020;10;77\n", ";77;", ";7;"),
        (HEAD + "1,soon,10,7,,,\n", ",soon,", ",5/29/2020,"),
        (HEAD + "1,5/29/2020,1,046,7\n", "1,046", "1046"),
        (as_xlsx([HEAD.strip().split(","), [1, date(2020, 5, 29), 10, 77]]), ",77,", ",7,"),
    ],
    ids=["commas", "semicolons", "trailing commas", "split number", "xlsx"],
)
def test_a_fixed_rejects_file_imports_with_no_warning(
    content, wrong, right, rejects, site, tmp_path
):
    summary = site.publish(save(tmp_path, rejects(content).replace(wrong, right), "fixed.csv"))
    assert (summary.added, summary.problems) == (1, ())
    assert values(site, "schema:cvdNumBedsOcc") == [7]


def test_an_unfixed_row_is_refused_again_with_one_reason(rejects):
    first = rejects(HEAD + "1,5/29/2020,10,77\n")
    assert rejects(first) == first


def test_a_row_with_a_split_number_is_not_accepted_on_its_return(rejects, site):
    rejects(rejects(HEAD + "1,5/27/2020,10,\n1,5/28/2020,10,\n1,5/29/2020,5,001,\n"))
    assert values(site, "schema:cvdNumBeds") == [10, 10]


def test_day_first_dates_cannot_be_misread_without_the_rows_that_proved_them(rejects):
    assert cells(rejects(HEAD + "1,13/04/2020,10,5\n1,03/04/2020,10,77\n"))[1][1] == "2020-04-03"


def test_a_formula_in_a_refused_row_cannot_run(rejects):
    assert cells(rejects(HEAD + "1,5/29/2020,10,=1+1\n"))[1][3] == "'=1+1"


def test_each_layout_gets_a_file_of_its_own(rejects, tmp_path):
    rejects(HEAD + "1,5/29/2020,10,77\n", "numBeds,orgid,collectionDate\nmany,2,5/29/2020\n")
    second = (tmp_path / "rejects-2.csv").read_text(encoding="utf-8-sig")
    assert cells(second)[1][:3] == ["many", "2", "5/29/2020"]


def test_a_clean_import_empties_an_older_rejects_file(rejects):
    rejects(HEAD + "1,5/29/2020,10,77\n")
    assert cells(rejects(HEAD + "1,5/29/2020,10,7\n"))[1:] == []


def test_the_rejects_file_never_overwrites_an_input(site, tmp_path):
    path = save(tmp_path, HEAD + "1,5/29/2020,10,77\n")
    with pytest.raises(CdcLdError, match="one of the files being read"):
        site.publish(path, skip_invalid=True, rejects=path)
    assert path.read_text() == HEAD + "1,5/29/2020,10,77\n"


TWO_LAYOUTS = (HEAD + "1,5/29/2020,10,77\n", "numBeds,orgid,collectionDate\nmany,2,5/29/2020\n")


def test_an_earlier_runs_numbered_files_are_removed_and_no_other(rejects, tmp_path):
    rejects(*TWO_LAYOUTS)
    own = save(tmp_path, HEAD, "rejects-3.csv")
    rejects(TWO_LAYOUTS[0])
    assert list(tmp_path.glob("rejects-*")) == [own]


def test_a_numbered_file_that_is_being_imported_is_left_as_it_is(rejects, site, tmp_path):
    rejects(*TWO_LAYOUTS)
    first, second = tmp_path / "rejects.csv", tmp_path / "rejects-2.csv"
    before = second.read_bytes()
    site.publish(second, skip_invalid=True, rejects=first)
    with pytest.raises(CdcLdError, match="one of the files being read"):
        site.publish([tmp_path / "0.csv", second], skip_invalid=True, rejects=first)
    assert second.read_bytes() == before


def test_rejects_are_not_written_under_a_workbooks_name(site, tmp_path):
    with pytest.raises(CdcLdError, match="written as CSV"):
        site.publish(save(tmp_path, TWO_LAYOUTS[0]), rejects=tmp_path / "rejects.xlsx")
