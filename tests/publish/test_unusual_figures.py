"""A figure far outside its hospital's own history brings a warning."""

import csv
import json
import random
from datetime import date, timedelta

import pytest

from cdc_ld.publish import figure_spool, unusual_figures
from cdc_ld.store.folder import DataFolder
from tests.formats.have.samples import beds, document, hospital
from tests.support import record, write_csv

HISTORY = [100, 300, 200, 150, 250, 200, 120]


def day(number):
    return date(2020, 5, 1) + timedelta(number)


def history(id="1", start=0):
    return [record(id, day(start + n), beds) for n, beds in enumerate(HISTORY)]


def unusual(summary):
    return [(p.row, p.field, p.value) for p in summary.warnings if p.code == "unusual-figure"]


def test_every_caller_is_told_the_row_the_figure_and_the_range(site, table, cli, client, bearer):
    site.publish(table(*history()))
    file, headers = table(record("2", day(7), 9000), record("1", day(7), 9000)), bearer()
    message = "numBeds is 9,000, far above the usual 100 to 300 of hospital 1"
    [problem] = json.loads(cli("validate", file, "--json").stdout)["problems"]
    assert (problem["row"], problem["severity"], problem["code"]) == (
        3,
        "warning",
        "unusual-figure",
    )
    with file.open("rb") as stream:
        form = {"token": headers["Authorization"].split()[1], "file": (stream, "beds.csv")}
        assert f"beds.csv row 3: {message}" in client.post("/submit", data=form).text
    answer = client.post("/submissions", data=file.read_bytes(), headers=headers).json
    assert answer["added"] == 2 and message in answer["problems"][0]["message"]
    assert message in cli("import", table(record("1", day(8), 9000))).output
    assert unusual(site.publish(file)) == []  # nothing is new


def test_the_other_rows_of_a_first_import_are_history_in_any_order(site, table, monkeypatch):
    monkeypatch.setattr(figure_spool, "_MAX_ROWS_IN_MEMORY", 3)
    rows = [*history("1"), *history("2"), record("1", day(-1), 9000), record("2", day(7), 12)]
    random.Random(1).shuffle(rows)
    slips = [(n, r["numBeds"]) for n, r in enumerate(rows, 2) if r["numBeds"] not in HISTORY]
    assert unusual(site.validate(table(*rows))) == [(n, "numBeds", str(v)) for n, v in slips]


def test_a_refused_row_is_not_history_and_a_mended_slip_is_no_news(site, table):
    refused = [record("1", day(n), 9000, numBedsOcc=9001) for n in (7, 8, 9)]
    file = table(*history(), *refused, record("1", day(10), 9000))
    assert unusual(site.publish(file, skip_invalid=True)) == [(12, "numBeds", "9000")]
    assert unusual(site.validate(table(record("1", day(10), 9000, numBedsOcc=5)))) == []
    assert unusual(site.validate(table(record("1", day(10), 190)))) == []


def test_a_merge_names_the_row_that_gave_the_figure(site, table):
    site.publish(table(*(row | {"numVent": 30} for row in history())))
    files = [
        table(record("1", day(7), 200)),
        table({"facilityId": "1", "collectionDate": day(7), "numVent": 300}),
    ]
    [warning] = site.validate(files, merge=True).warnings
    assert (warning.file, warning.row, warning.field) == (str(files[1]), 2, "numVent")


def test_weekly_means_and_derived_records_are_compared_too(site, table, tmp_path):
    column = "inpatient_beds_7_day_avg"
    weeks = [
        {"hospital_pk": "990001", "collection_week": day(7 * n), column: mean}
        for n, mean in enumerate([80.5, 82, 79.3, 805.1])
    ]
    site.publish([table(*weeks[:3]), table(*history("12345"))])
    [warning] = site.validate(table(weeks[3])).warnings
    assert f"{column} is 805.1, far above the usual 79.3 to 82" in warning.message
    (tmp_path / "status.xml").write_text(document(hospital(beds(MedicalSurgical=(8900, 9000)))))
    assert unusual(site.validate(tmp_path / "status.xml")) == [(None, "numBeds", "9000")]


@pytest.mark.parametrize("tables", ["whole", "damaged"])
def test_many_hospitals_are_compared_with_recent_old_and_later_reports(site, table, tables):
    starts = {str(id): (-7, -900, 400)[id % 3] for id in range(1, 37)}
    site.publish(table(*(row for id, start in starts.items() for row in history(id, start))))
    if tables == "damaged":
        for part in (DataFolder(site.path).current().path / "tables").glob("daily*.parquet"):
            part.write_bytes(b"damaged")
    slips = {"3": 9000, "4": 9000, "5": 9000, "6": 15, "7": 15, "8": 15}
    summary = site.validate(table(*(record(id, day(0), slips.get(id, 180)) for id in starts)))
    assert unusual(summary) == [(int(id) + 1, "numBeds", str(v)) for id, v in slips.items()]


def test_only_the_farthest_are_listed(site, table):
    rows = [record(str(n), day(d), b) for n in range(60) for d, b in enumerate([100, 1000 + n])]
    summary = site.validate(table(*rows))
    assert {int(value) for _, _, value in unusual(summary) if value} == set(range(1010, 1060))
    assert len(summary.warnings) == 51 and "10 more reports" in summary.warnings[0].message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "most"),
    [("new-york/bed-capacity-2025.csv", 0.003), ("hhs/rhode-island-2020-2022.csv", 0.008)],
)
def test_real_files_rarely_warn(shared, site, monkeypatch, name, most):
    monkeypatch.setattr(unusual_figures, "MAX_WARNINGS", 10**6)
    summary = site.validate(shared / "data" / name, rules="as-reported")
    assert 0 < len(unusual(summary)) < most * summary.added


@pytest.mark.slow
def test_slips_in_new_york_citys_first_wave_are_found_and_little_else(shared, site, tmp_path):
    with (shared / "data/new-york/nyc-daily-2020-2021.csv").open(newline="") as stream:
        rows = [row for row in csv.DictReader(stream) if "03" <= row["collectionDate"][:2] <= "05"]
    large = [n for n, row in enumerate(rows) if int(row["numBeds"] or 0) >= 10]
    planted = set(random.Random(0).sample(large, 30))
    for n in planted:
        rows[n]["numBeds"] += "0"
    found = unusual(site.validate(write_csv(tmp_path / "slips.csv", rows), rules="as-reported"))
    warned = {row - 2 for row, _, _ in found}
    assert len(planted - warned) <= 1 and len(warned - planted) < 0.002 * len(rows)
