"""Merging: a row's figures join the record of its hospital and day."""

import json
import zipfile
from decimal import Decimal
from itertools import permutations

import pytest

from cdc_ld import RefusedError
from tests.publish.stored import DAY, codes, counts, figures, file_names, flags, status
from tests.support import record, rows, write_csv
from tests.web.reading import command


def part(id="12345", time="", **counts):
    return {"facilityId": id, "collectionDate": f"{DAY} {time}".strip(), **counts}


BEDS, ICU = {"numBeds": 100, "numBedsOcc": 80}, {"numICUBeds": 10, "numICUBedsOcc": 8}


@pytest.fixture
def file(tmp_path):
    def write(name, *rows):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        return write_csv(tmp_path / name, rows)

    return write


@pytest.fixture
def beds(file):
    return file("beds.csv", part(**BEDS))


@pytest.fixture
def icu(file):
    return file("icu.csv", part(**ICU))


def test_figures_join_the_stored_record_which_then_names_both_files(site, beds, icu):
    site.publish(beds)
    summary = site.publish(icu, merge=True)
    assert (counts(summary), codes(summary)) == ((0, 1, 0, 0), [])
    assert (figures(site), file_names(site)) == (BEDS | ICU, ["beds.csv", "icu.csv"])
    assert counts(site.validate(icu, beds, merge=True)) == (0, 0, 1, 0)


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, -1])
def test_files_of_one_submission_merge_in_any_order(site, cli, beds, icu, step):
    summary = site.publish([beds, icu][::step], merge=True)
    assert (counts(summary), codes(summary)) == ((1, 0, 0, 0), [])
    assert (figures(site), file_names(site)) == (BEDS | ICU, ["beds.csv", "icu.csv"])
    assert [site.publish(each, merge=True).submission for each in (beds, icu)] == [None, None]
    assert cli("check").exit_code == 0


@pytest.mark.slow
def test_flags_are_computed_for_the_merged_record(site, file, beds, icu):
    site.publish(icu, rules="as-reported")
    assert flags(site) == {"numBeds-missing"}
    site.publish(beds, merge=True)
    assert flags(site) == set()
    small = file("small.csv", part(numBeds=9, numBedsOcc=9))
    [warning] = site.publish(small, merge=True, rules="as-reported").problems
    assert warning.message.startswith("once merged with the published record, numICUBeds is 10")
    assert flags(site) == {"numICUBeds-exceeds-numBeds"}
    assert figures(site) == ICU | {"numBeds": 9, "numBedsOcc": 9}


@pytest.mark.slow
def test_a_record_names_only_the_files_that_gave_it_figures(site, file, beds, icu):
    """Two of the files have one name, and `beds` is sent twice."""
    other = file("other/beds.csv", part("2", numBeds=5))
    site.publish(other, beds)
    site.publish(beds, icu, merge=True)
    query = "SELECT ?file { ?r schema:cvdFacilityId '12345' ; cap:sourceFile ?file } ORDER BY ?file"
    assert [iri.rpartition("/")[2] for (iri,) in rows(site, query)] == ["1#file-2", "2#file-2"]
    site.publish(file("again.csv", part("2", numBeds=6)), merge=True)
    assert file_names(site, "2") == ["again.csv"]


@pytest.mark.slow
def test_a_record_from_the_members_of_a_zip_names_the_zip(site, file, beds, icu, tmp_path):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        archive.write(beds, "a/beds.csv")
        archive.write(icu, "icu.csv")
    site.publish(file("other.csv", record("2")), tmp_path / "day.zip", merge=True)
    assert (figures(site), file_names(site)) == (BEDS | ICU, ["day.zip"])


def test_two_values_for_one_field_conflict_and_the_other_rows_stand(site, file, beds, icu):
    summary = site.validate(beds, icu, file("b.csv", part(numICUBeds=11)), merge=True)
    assert counts(summary) == (1, 0, 0, 2)
    assert [(p.code, p.field, p.value) for p in summary.problems] == [
        ("conflicting-reports", "numICUBeds", value) for value in ("10", "11")
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "bad",
    [{"numICUBeds": -1}, {"numICUBeds": "1.046"}, {"numICUBeds": 1, "numICUBedsOcc": 2}, {}],
)
def test_a_row_that_is_invalid_by_itself_is_refused_whole_and_alone(site, file, beds, bad):
    row = part(**bad, numVent=3 if bad else "")
    summary = site.publish(file("bad.csv", row), beds, merge=True, skip_invalid=True)
    assert counts(summary) == (1, 0, 0, 1) and summary.errors[0].file.endswith("bad.csv")
    assert (figures(site), file_names(site)) == (BEDS, ["beds.csv"])


def test_rows_that_break_a_rule_together_are_all_refused_and_written_out(site, file, icu, tmp_path):
    small = file("small.csv", part(numBeds=9))
    summary = site.validate(small, icu, merge=True, rejects=tmp_path / "rejects.csv")
    assert counts(summary) == (0, 0, 0, 2)
    for error, other in zip(summary.problems, (icu, small), strict=True):
        assert error.message.startswith(f"once merged with {other} row 2, numICUBeds is 10, more")
        assert "as-reported" in error.message
    rejects = sorted(tmp_path.glob("rejects*.csv"))
    assert counts(site.validate(rejects, merge=True, rules="as-reported")) == (1, 0, 0, 0)


@pytest.mark.slow
def test_a_refused_merge_leaves_the_stored_record_alone(site, file, beds):
    site.publish(beds)
    with pytest.raises(RefusedError):
        site.publish(file("a.csv", part(numBedsOcc=101, numVent=3)), merge=True)
    assert figures(site) == BEDS


@pytest.mark.slow
def test_the_shacl_report_is_about_merged_records_and_refused_rows(site, file, beds, icu, tmp_path):
    site.validate(beds, icu, merge=True, shacl_report=(report := tmp_path / "report.ttl"))
    assert "sh:conforms true" in report.read_text()
    site.validate(beds, file("a.csv", part(numVent=-1)), merge=True, shacl_report=report)
    assert "MinInclusive" in report.read_text()


def test_messages_name_merge_where_it_would_help(site, file, beds, icu):
    def advised(*files):
        return ["merge=True" in p.message for p in site.validate(files, rules="as-reported").errors]

    assert advised(beds, icu) == [True, True]
    assert advised(beds, file("other.csv", part(numBeds=99))) == [False, False]
    assert "merge=True" in site.validate(icu).errors[0].message


@pytest.mark.slow
def test_the_warning_about_dropped_figures_names_merge(site, file, beds):
    site.publish(beds)
    [warning] = site.validate(file("a.csv", part(numBeds=99))).problems
    assert warning.code == "dropped-figures" and "merge=True" in warning.message


@pytest.mark.slow
@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize("step", [1, -1])
def test_each_figure_comes_from_the_latest_row_that_has_it(site, file, step, together):
    morning = file("am.csv", part(time="08:00", numBeds=100, numBedsOcc=70, **ICU))
    files = [morning, file("pm.csv", part(time="20:00", **BEDS))][::step]
    for each in [files] if together else files:
        summary = site.publish(each, merge=True)
    assert codes(summary) == ["superseded-report"]
    assert figures(site) == BEDS | ICU | {"time": "20:00"}
    assert site.publish(files, merge=True).submission is None
    site.publish(file("fix.csv", part(numBedsOcc=81)), merge=True)
    assert figures(site) == BEDS | ICU | {"numBedsOcc": 81, "time": "20:00"}


@pytest.mark.slow
@pytest.mark.parametrize("order", list(permutations(range(4)))[::5])
def test_two_feeds_with_their_own_times_merge_in_any_order(site, file, tmp_path, order):
    """The ICU's figure is the same at 08:00 and 12:00, and both are before the beds' time."""
    sent = [part(time="20:00", **BEDS)]
    sent += [part(time=f"{hour}:00", numICUBedsOcc=n) for hour, n in ((8, 7), (10, 5), (12, 7))]
    files = [file(f"{number}.csv", sent[number]) for number in order]
    for each in files:
        site.publish(each, merge=True, rules="as-reported")
    assert site.publish(files, merge=True).submission is None
    site.publish(file("other.csv", record("2", "2020-05-01")))
    command(site.path, "hospital", "link", "2", "12345")
    assert figures(site, "2") == BEDS | {"numICUBedsOcc": 7, "time": "20:00"}
    earlier = rows(site, "SELECT ?f ?t { ?r cap:earlierFigure ?f . ?f cap:figureTime ?t }")
    assert [(f.partition("#")[2], t.hour) for f, t in earlier] == [("numICUBedsOcc", 12)]
    command(site.path, "check")
    command(site.path, "export", "-o", tmp_path / "all.ttl")
    assert codes(site.validate(tmp_path / "all.ttl")) == []


@pytest.mark.slow
def test_a_suppressed_mark_and_a_number_replace_each_other(site, file, beds, tmp_path):
    marked = {"@type": "CDCPMDRecord", "cvdFacilityId": "12345", "cvdCollectionDate": DAY}
    marked["https://w3id.org/cdc-ld/ns#suppressed"] = {"@id": "http://schema.org/cvdNumBedsOcc"}
    mark = tmp_path / "mark.jsonld"
    mark.write_text(json.dumps({"@context": "https://schema.org", **marked}))
    assert codes(site.validate(mark, beds, merge=True)) == ["conflicting-reports"] * 2
    site.publish(beds)
    assert codes(site.publish(mark, merge=True)) == []
    assert figures(site) == {"numBeds": 100, "numBedsOcc": None}
    site.publish(beds, merge=True)
    assert figures(site) == BEDS


@pytest.mark.slow
def test_a_county_in_other_capitals_is_the_same_county(site, file):
    upper = file("a.csv", part(facilityCounty="LARKSPUR", **BEDS))
    lower = file("b.csv", part(facilityCounty="Larkspur", **ICU))
    assert counts(site.publish(upper, lower, merge=True)) == (1, 0, 0, 0)
    assert [site.publish(each, merge=True).unchanged for each in (upper, lower)] == [1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("together", [True, False])
def test_a_merge_makes_a_derived_record_the_hospitals_own(site, icu, tmp_path, together):
    files = [icu, status(tmp_path, 8, 90)]
    for each in [files] if together else files[::-1]:
        summary = site.publish(each, merge=True)
    assert codes(summary) == ["not-derived"]
    site.publish(status(tmp_path, 20, 50))
    assert figures(site) == {"numBeds": 90, "numBedsOcc": 80} | ICU
    assert file_names(site) == ["icu.csv", "status-12345-8.xml"]
    command(site.path, "check")


@pytest.mark.slow
def test_a_merge_that_adds_nothing_leaves_a_derived_record_derived(site, file, tmp_path):
    site.publish(status(tmp_path, 8, 90))
    assert site.publish(file("a.csv", part(numBeds=90)), merge=True).submission is None


@pytest.mark.slow
def test_weekly_summaries_merge_too(site, file):
    week = {"facilityId": "1", "weekStart": DAY}
    site.publish(file("a.csv", week | {"meanNumBeds": "100.50"}))
    second = file("b.csv", week | {"meanNumBedsOcc": 80.25, "meanNumVent": "suppressed"})
    assert [site.publish(second, merge=True).submission for _ in "12"] == [2, None]
    query = "SELECT ?b ?o { ?w cap:meanNumBeds ?b ; cap:meanNumBedsOcc ?o ; cap:suppressed ?s }"
    assert rows(site, query) == [(Decimal("100.5"), Decimal("80.25"))]


@pytest.mark.slow
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_figure_with_no_time_does_not_take_the_time_of_another_file(site, file, order):
    """Whenever the noon count arrives after the one with no time, it replaces that one."""
    sent = [part(numBedsOcc=70), part(time="12:00", numBedsOcc=75), part(time="20:00", **ICU)]
    for number in order:
        site.publish(file(f"{number}.csv", sent[number]), merge=True, rules="as-reported")
    is_correction = order.index(0) > order.index(1)
    assert figures(site) == ICU | {"numBedsOcc": 70 if is_correction else 75, "time": "20:00"}


def test_correcting_a_figure_with_no_time_supersedes_nothing(site, file, beds):
    site.publish(beds, file("icu.csv", part(time="20:00", **ICU)), merge=True)
    assert codes(site.publish(file("fix.csv", part(numBedsOcc=81)), merge=True)) == []


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["csv", "ttl"])
def test_a_sites_own_export_leaves_a_merged_record_unchanged(site, file, tmp_path, suffix):
    morning = file("am.csv", part(time="08:00", **BEDS))
    site.publish(morning, file("pm.csv", part(time="20:00", **ICU)), merge=True)
    command(site.path, "export", "-o", tmp_path / f"all.{suffix}")
    assert site.publish(tmp_path / f"all.{suffix}").submission is None
