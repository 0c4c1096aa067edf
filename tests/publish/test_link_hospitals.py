"""`cdc-ld hospital link`, when it joins two hospitals that both have reports."""

import pytest

from tests.formats.have.samples import beds, document, hospital
from tests.formats.tables import save
from tests.publish.stored import DAY, figures, status
from tests.support import record, triples


def test_a_dry_run_says_what_would_move_and_changes_nothing(site, cli, table, tmp_path):
    other = [record("2", f"2020-05-0{day}", facilityName="ELM") for day in "123"]
    site.publish(table(record("1", "2020-05-01", facilityName="Elm General"), *other))
    site.publish(status(tmp_path, 8, 100, "2"))
    cli("hospital", "edit", "2", "--city", "Troy")
    before = triples(site)
    dry = cli("hospital", "link", "1", "2", "--dry-run")
    assert (dry.exit_code, triples(site)) == (0, before)
    told = [
        "Moving from 2 to 1: 2 daily records from 2020-05-02 to 2020-05-03.",
        f"Moving from 2 to 1: 1 status report of {DAY}.",
        "The same at both hospitals, and kept once: 1 report.",
        'The name stays "Elm General", and "Alder General" is dropped.',
        'The city becomes "Troy".',
    ]
    assert dry.stderr.splitlines()[:6] == [*told, "1 would have the ids 1, 2."]
    real = cli("hospital", "link", "1", "2")
    assert real.stderr.splitlines()[:6] == [*told, "1 has the ids 1, 2."]


@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
@pytest.mark.parametrize("is_sent", [False, True])
def test_hospitals_of_different_sizes_are_not_joined(flags, is_sent, site, cli, table, tmp_path):
    large = table(record("1", numBeds=400)) if is_sent else status(tmp_path, 8, 400, "1")
    site.publish(large, status(tmp_path, 9, 50, "2"))
    before = triples(site)
    result = cli("hospital", "link", "1", "2", *flags)
    assert (result.exit_code, triples(site)) == (1, before)
    assert f"on {DAY}, 1 has numBeds 400" in result.stderr
    assert "and 2 has numBeds 50" in result.stderr
    forced, total = cli("hospital", "link", "1", "2", "--force"), 400 if is_sent else 50
    assert f"The record gets numBeds {total}," in forced.stderr
    assert figures(site, "1")["numBeds"] == total


def test_reports_that_give_no_record_are_compared_too(site, cli, tmp_path):
    wards = (("1", 400, f"{DAY}T08:00:00Z"), ("2", 50, f"{DAY}T09:00:00Z"))
    reports = [hospital(beds(AdultICU=(1, total)), id, time=time) for id, total, time in wards]
    site.publish(save(tmp_path, document(*reports), "icus.xml"))
    refused, forced = (cli("hospital", "link", "1", "2", *flags) for flags in ([], ["--force"]))
    assert (refused.exit_code, forced.exit_code) == (1, 0)
    told = "1 has a status report of 400 beds, and 2 has a status report of 50 beds"
    assert told in refused.stderr and told in forced.stderr


def test_a_record_that_gives_way_to_a_later_one_is_named(site, cli, tmp_path):
    site.publish(status(tmp_path, 8, 400, "1"), status(tmp_path, 9, 395, "2"))
    result = cli("hospital", "link", "1", "2")
    assert "1 has numBeds 400" in result.stderr and "The record gets numBeds 395" in result.stderr
    assert figures(site, "1")["numBeds"] == 395


@pytest.mark.parametrize(("kept", "other"), ["12", "21"])
def test_a_withdrawn_record_stays_withdrawn_through_joins(kept, other, site, cli, table, tmp_path):
    earlier = table(record("1", "2020-01-01"), record("3", "2020-01-02"))
    site.publish(earlier, source := status(tmp_path, 9, 50, "2"))
    cli("withdraw", "2", DAY)
    assert cli("hospital", "link", kept, other).exit_code == 0
    assert figures(site, kept) == {}
    assert cli("hospital", "link", "3", kept).exit_code == 0
    assert site.publish(source).unchanged == 1
    assert figures(site, "3") == {}


@pytest.mark.parametrize(("kept", "other"), ["12", "21"])
def test_withdrawing_the_wrong_record_leaves_the_right_one(kept, other, site, cli, tmp_path):
    site.publish(status(tmp_path, 8, 400, "1"), wrong := status(tmp_path, 9, 50, "2"))
    cli("withdraw", "2", DAY)
    result = cli("hospital", "link", kept, other)
    assert figures(site, kept)["numBeds"] == 400
    assert ("was withdrawn from 2. That of 1 takes its place" in result.stderr) == (kept == "2")
    site.publish(wrong, rules="as-reported")
    assert figures(site, kept)["numBeds"] == 400
    assert cli("check").exit_code == 0
