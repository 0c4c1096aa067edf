"""Tests that a total is never published as a hospital, and a hospital never dropped as a total."""

import pytest

from tests.formats.tables import as_text, messages, values

DAY = "2024-03-04"
BY_NAME = """
[columns]
facilityName = "Hospital"
collectionDate = "Date"
numBeds = "Beds"
numBedsOcc = "Used"
"""
ALDER, BIRCH = ("Alder General", 100, 81), ("Birch Memorial", 50, 33)
CEDAR, DOGWOOD = ("Cedar Hospital", 70, 12), ("Dogwood Medical Center", 25, 20)


def table(*rows):
    """Return a CSV table of one day. A row is a name, beds, used beds and perhaps a county."""
    lines = ([name, DAY, beds, used, "".join(county)] for name, beds, used, *county in rows)
    return as_text([["Hospital", "Date", "Beds", "Used", "County"], *lines])


def with_ids(*rows):
    header = ["facilityId", "facilityName", "collectionDate", "numBeds", "numBedsOcc"]
    return as_text([header, *([n, name, DAY, *rest] for n, (name, *rest) in enumerate(rows, 1))])


def doubts(summary):
    return [(p.severity, p.value) for p in summary.problems if p.code == "possible-total"]


@pytest.mark.parametrize(
    "label",
    [
        *("All Marsh County Hospitals", "Total provincial", "Marsh (total)", "Combined"),
        *("Total acute care", "Gesamt", "Marsh Health overall", "TOTAL - Marsh", ""),
    ],
)
@pytest.mark.parametrize("place", [0, 2])
def test_a_labelled_row_that_is_the_sum_is_skipped_with_a_warning(label, place, publish, site):
    rows = [ALDER, BIRCH]
    rows.insert(place, (label, 150, 114))
    summary = publish(table(*rows), toml=BY_NAME)
    assert values(site, "schema:cvdNumBeds") == [50, 100]
    assert f"row {place + 2}: the row is skipped: it is a total" in messages(summary.warnings)


def test_subtotals_and_their_total_are_all_skipped(publish, site):
    rows = [ALDER, BIRCH, ("North combined", 150, 114), CEDAR, DOGWOOD, ("South combined", 95, 32)]
    publish(table(*rows, ("Everywhere combined", 245, 146)), toml=BY_NAME)
    assert values(site, "schema:cvdNumBeds") == [25, 50, 70, 100]


def test_the_total_of_a_county_is_found_wherever_its_hospitals_are(publish, site):
    rows = [(*ALDER, "Marsh"), (*CEDAR, "Fen"), (*BIRCH, "Marsh"), (*DOGWOOD, "Fen")]
    publish(table(*rows, ("All Marsh hospitals", 150, 114)), toml=BY_NAME)
    assert values(site, "schema:cvdNumBeds") == [25, 50, 70, 100]


def test_a_total_with_no_date_belongs_to_the_rows_above(publish, site):
    publish(table(ALDER, BIRCH) + "Total provincial beds,,150,114,\n", toml=BY_NAME)
    assert values(site, "schema:cvdNumBeds") == [50, 100]


def test_a_total_that_first_appears_on_a_late_day_is_found(publish, site):
    days = [f"2024-03-{n:02}" for n in range(1, 20)]
    rows = [[name, day, beds, used] for day in days for name, beds, used in (ALDER, BIRCH)]
    grid = [["Hospital", "Date", "Beds", "Used"], *rows, ["Marsh combined", days[-1], 150, 114]]
    assert publish(as_text(grid), toml=BY_NAME).added == 38


@pytest.mark.parametrize(
    "name", ["Total Care Hospital", "All Saints", "All Children's Hospital", "Summit", "Overlook"]
)
def test_a_hospital_with_such_a_word_in_its_name_is_published(name, publish):
    summary = publish(table(ALDER, BIRCH, (name, 30, 9)), toml=BY_NAME)
    assert (summary.added, doubts(summary)) == (3, [])


@pytest.mark.parametrize(
    "row",
    [
        ("Marsh County", 150, 114),
        ("Total Care Hospital", 150, 114),
        ("Total Rehab", 30, 9),
        ("Sierra Total", 300, 200),
        ("All Marsh County Hospitals", 160, 120),
    ],
)
def test_a_doubtful_row_is_refused_until_the_user_says_what_it_is(row, publish, site, refusal):
    content, name = table(ALDER, BIRCH, row), row[0]
    error = refusal(content, toml=BY_NAME)
    assert f'total="{name}". If it is not, use not_total="{name}"' in error
    assert publish(content, toml=BY_NAME, total=name.upper()).added == 2
    assert publish(content, toml=f'totals = "{name}"\n{BY_NAME}').unchanged == 2
    assert publish(content, toml=BY_NAME, not_total=name).added == 1
    assert publish(content, toml=f'not_totals = "{name}"\n{BY_NAME}').unchanged == 3


def test_unlabelled_subtotals_are_asked_about(publish):
    rows = [
        ALDER,
        BIRCH,
        ("North", 150, 114),
        CEDAR,
        DOGWOOD,
        ("South", 95, 32),
        ("Marsh", 245, 146),
    ]
    summary = publish(table(*rows), toml=BY_NAME, skip_invalid=True)
    assert doubts(summary) == [("error", "North"), ("error", "South"), ("error", "Marsh")]


def test_a_hospital_that_is_a_small_sum_by_chance_is_published_with_a_warning(publish):
    summary = publish(with_ids(("Elm", 10, 5), ("Fir", 20, 10), ("Oak", 30, 15)))
    assert (summary.added, doubts(summary)) == (3, [("warning", "Oak")])


def test_a_hospital_that_only_equals_another_is_no_sum(publish):
    summary = publish(with_ids(("Elm", 10, None), ("Fir", 10, None), ("Oak", 0, 0)))
    assert summary.problems == ()


def test_a_row_with_an_id_that_is_the_sum_of_many_is_asked_about(publish):
    rows = [ALDER, BIRCH, CEDAR, DOGWOOD, ("Elm", 11, 7), ("Marsh", 256, 153)]
    assert doubts(publish(with_ids(*rows), skip_invalid=True)) == [("error", "Marsh")]


def test_a_labelled_sum_is_a_total_even_with_an_id(publish, site):
    publish(with_ids(ALDER, BIRCH, ("All Marsh County Hospitals", 150, 114)))
    assert values(site, "schema:cvdNumBeds") == [50, 100]


@pytest.mark.parametrize("name", ["Marsh County", "North combined"])
def test_a_subtotal_with_an_id_is_asked_about(name, publish):
    summary = publish(with_ids(ALDER, BIRCH, (name, 150, 114), CEDAR), skip_invalid=True)
    assert doubts(summary) == [("error", name)]


def test_a_hospital_with_an_id_may_be_called_anything(publish):
    assert publish(with_ids(ALDER, BIRCH, ("Total Rehab", 30, 9))).added == 3


def test_a_column_of_totals_is_no_hospital(publish, site):
    toml = 'across = "facilityName"\nacross_values = "numBeds"\n[columns]\ncollectionDate = "Date"'
    summary = publish(f"Date,Alder,Birch,Total\n{DAY},100,50,150\n", toml=toml)
    assert values(site, "schema:cvdNumBeds") == [50, 100]
    assert 'column D ("Total") is skipped' in messages(summary.warnings)


NORTH, SOUTH, STATE = ("North", 150, 114), ("South", 95, 32), ("Marsh", 245, 146)


@pytest.mark.parametrize(
    "rows",
    [
        [ALDER, BIRCH, ("St. Lawrence County", 150, 114), CEDAR, DOGWOOD, ("Fen County", 95, 32)],
        [CEDAR, ALDER, BIRCH, ("Mercy Health System", 150, 114), DOGWOOD],
        [ALDER, ("Marsh County", 100, 81), BIRCH, ("Fen County", 50, 33)],
        [ALDER, BIRCH, CEDAR, DOGWOOD, NORTH, SOUTH, STATE],
        [STATE, NORTH, ALDER, BIRCH, SOUTH, CEDAR, DOGWOOD],
        [ALDER, ("Birch Memorial", 50, "<5"), ("Marsh County", 150, 83)],
    ],
)
def test_plainly_named_subtotals_are_asked_about_in_any_arrangement(rows, publish):
    summary = publish(table(*rows), toml=f'suppressed = "<5"\n{BY_NAME}', skip_invalid=True)
    hospitals = [row[0] for row in (ALDER, BIRCH, CEDAR, DOGWOOD)]
    assert doubts(summary) == [("error", row[0]) for row in rows if row[0] not in hospitals]


def test_a_place_that_is_no_sum_gets_a_warning(publish):
    summary = publish(table(("Ohio", 9000, 7000), ALDER, BIRCH), toml=BY_NAME)
    assert doubts(summary) == [("warning", "Ohio")]


@pytest.mark.parametrize(
    "rows",
    [
        [("Elm", 25, None), ("Fir", 25, None), ("Lincoln County", 50, None), ("Oak", 70, None)],
        [ALDER, ("Mercy (all campuses)", 30, 9)],
    ],
)
def test_chance_does_not_refuse_a_hospital_that_has_an_id(rows, publish):
    assert publish(with_ids(*rows)).added == len(rows)


def test_an_id_need_not_have_a_digit(publish):
    content = f"facilityId,collectionDate,numBeds\nA,{DAY},100\nB,{DAY},50\nC,{DAY},150\n"
    assert publish(content).added == 3


def test_a_doubt_stays_in_the_rejects_file(publish, tmp_path):
    rejects, content = tmp_path / "rejects.csv", table(ALDER, BIRCH, ("Marsh County", 150, 114))
    publish(content, toml=BY_NAME, skip_invalid=True, rejects=rejects)
    again = publish(rejects.read_bytes(), toml=BY_NAME, skip_invalid=True)
    assert doubts(again) == [("error", "Marsh County")]
    assert publish(rejects.read_bytes(), toml=BY_NAME, not_total="Marsh County").added == 1


def test_a_footer_with_a_number_is_no_hospital(publish, site):
    content = "facilityName,numBeds\nElm,100\nFir,50\n\nRow count:,2\nPage,1\nMax,100\n"
    publish(content, date=DAY)
    assert values(site, "schema:name") == ["Elm", "Fir"]
