"""Tests `cdc-ld suggest`, by running the import command that it prints."""

import shlex

import pytest

from tests.support import rows

TABLE = "Hospital,Date,Staffed Beds,Bed Census\nElm General,2024-03-04,100,80\n"
DAILY = """SELECT ?beds ?occupied ?icu ?icuOccupied { ?r a schema:CDCPMDRecord .
    OPTIONAL { ?r schema:cvdNumBeds ?beds } OPTIONAL { ?r schema:cvdNumBedsOcc ?occupied }
    OPTIONAL { ?r schema:cvdNumICUBeds ?icu } OPTIONAL { ?r schema:cvdNumICUBedsOcc ?icuOccupied }
} ORDER BY ?beds"""


@pytest.fixture
def follow(cli, tmp_path):
    """Return a function that suggests a mapping, and runs and returns the printed command."""

    def run(file, *options):
        suggested = cli("suggest", file, "-o", tmp_path / "my map.toml", "--force", *options)
        assert suggested.exit_code == 0, suggested.output
        command = shlex.split(suggested.stderr.splitlines()[-1])
        imported = cli(*command[1:])
        assert imported.exit_code == 0, imported.output
        return command

    return run


def figures(site):
    """Return the counts of each daily record, without the blank ones."""
    return [[value for value in row if value is not None] for row in rows(site, DAILY)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("icu-only.csv", [[10, 8]]),
        ("wide.csv", [[100, 80], [101, 82]]),
        ("wide-title.csv", [[100], [101]]),
        ("long.csv", [[100, 80]]),
        ("two-row-header.xlsx", [[100, 80, 10, 8]]),
        ("repeated-header.xlsx", [[100, 80, 10, 8]]),
        ("sheet-per-day.xlsx", [[30, 9], [100, 80], [100, 82]]),
        ("age-headers.csv", [[220]]),
        ("taken-for-directory.csv", [[100, 80]]),
        ("rownumber-mon.csv", [[25], [300]]),
        ("wards.csv", [[48, 48]]),
        ("suppressed.csv", [[50], [100]]),
        ("totals.csv", [[50], [100]]),
        ("over-capacity.csv", [[50, 30], [100, 104]]),
    ],
)
def test_the_unedited_suggestion_publishes_a_case_rightly(case, expected, shared, follow, site):
    follow(shared / "cases/tables" / case)
    assert sorted(figures(site)) == expected


@pytest.mark.slow
def test_weekly_means_are_published_as_means_and_their_code_as_suppressed(shared, follow, site):
    follow(shared / "cases/tables/weekly-code.csv")
    query = "SELECT ?beds ?field { ?w cap:meanNumBeds ?beds ; cap:suppressed ?field }"
    ((beds, field),) = rows(site, query)
    assert beds == 100.5 and str(field).endswith("meanNumICUBedsOcc")


@pytest.mark.slow
def test_floridas_two_files_are_dated_by_their_names_and_merged(shared, follow, site):
    for file in sorted((shared / "data/florida").glob("*.csv")):
        command = follow(file)
    assert "--merge" in command
    records = rows(site, DAILY)
    sums = [sum(record[index] or 0 for record in records) for index in (1, 3)]
    assert (len(records), sums) == (307, [47_300, 5_540])


@pytest.mark.slow
def test_the_printed_command_carries_the_options_and_asks_for_looser_rules(follow, site, tmp_path):
    (file := tmp_path / "it's full.csv").write_text("Staffed Beds,Bed Census\n100,104\n")
    command = follow(file, "--hospital", "101", "--date", "2024-03-04")
    assert command[-2:] == ["--rules", "as-reported"] and figures(site) == [[100, 104]]


def test_the_mapping_goes_to_stdout_and_nothing_is_published(cli, site, tmp_path):
    (file := tmp_path / "beds.csv").write_text(TABLE)
    result = cli("suggest", file)
    assert result.stdout.startswith('kind = "daily"') and "Elm General" in result.stderr
    assert "--rules" not in result.stderr and not site.path.exists()


def test_neither_the_table_nor_an_existing_file_is_overwritten(cli, tmp_path):
    (file := tmp_path / "beds.csv").write_text(TABLE)
    (mine := tmp_path / "my.toml").write_text("mine")
    assert cli("suggest", file, "-o", file, "--force").exit_code == 1
    assert "--force" in cli("suggest", file, "-o", mine).stderr
    assert (file.read_text(), mine.read_text()) == (TABLE, "mine")


def test_an_incomplete_mapping_is_not_saved_and_the_message_names_the_option(cli, tmp_path):
    (file := tmp_path / "beds.csv").write_text("Hospital,Beds\nElm General,100\n")
    result = cli("suggest", file, "-o", tmp_path / "my.toml")
    assert result.exit_code == 1 and "--date DAY" in result.stderr
    assert not (tmp_path / "my.toml").exists()
