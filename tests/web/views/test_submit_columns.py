import io
import tomllib
import zipfile

import pytest

from cdc_ld import Site
from cdc_ld.web.uploads import memory
from tests.formats.oregon import test_privacy as extract
from tests.formats.oregon.test_privacy import text  # noqa: F401 (a fixture)
from tests.support import rows
from tests.web.reading import SCRIPT, client_for, command
from tests.web.views.analyst import Analyst, figures, workbook

slow = pytest.mark.slow
HEADER = "Hospital,Report Date,Staffed Beds,Bed Census,Zz\n"
MONDAY = HEADER + "Elm General,2024-03-04,100,80,90\n"
TUESDAY = HEADER + "Elm General,2024-03-05,101,82,91\n"
BEDS = ("NumBeds", "NumBedsOcc")
SUPPRESSED = "SELECT ?p { ?r cap:suppressed ?p }"


def teach(analyst, content=MONDAY, name="beds.csv"):
    return analyst.upload(content, name).press("Confirm columns").press("Publish")


def remembered(site):
    return sorted(site.path.glob("mappings/tokens/*/*.toml"))


def test_a_guess_is_previewed_confirmed_published_and_then_remembered(analyst, site):
    form = analyst.upload(MONDAY)
    assert (form.heading, form.chosen("Bed Census")) == (
        "Match the columns",
        "Inpatient beds occupied",
    )
    assert form.preview[1] == ["Elm General", "2024-03-04", "100", "80"]
    assert "kind =" not in form.text and "Publish<" not in form.html
    form = form.set("Bed Census", "Not published").set("Zz", "Inpatient beds occupied")
    form = form.press("Update the preview")
    assert form.preview[1] == ["Elm General", "2024-03-04", "100", "90"]
    checked = form.press("Confirm columns")
    assert (figures(site, *BEDS), remembered(site)) == ([], [])
    checked.press("Publish")
    assert "remembered matching" in analyst.upload(TUESDAY).text
    assert analyst.post(TUESDAY).status_code == 201
    assert figures(site, *BEDS) == [("2024-03-04", 100, 90), ("2024-03-05", 101, 91)]


def test_a_guess_cannot_be_published_without_confirming_it(analyst, client, site):
    ticket = analyst.upload(MONDAY).tree.xpath("//input[@name='ticket']/@value")[0]
    for how in ("all", "valid-rows"):
        assert client.post("/submit", data={"ticket": ticket, "publish": how}).status_code == 422
    assert analyst.post(MONDAY).status_code == 422
    assert figures(site, *BEDS) == []


@slow
def test_a_matching_belongs_to_one_token_and_is_in_backups(analyst, client, cli, site, tmp_path):
    teach(analyst)
    [path] = remembered(site)
    assert path.parent.name == analyst.token.split("_")[1]
    other = Analyst(client, cli("token", "create").stdout.strip())
    assert other.upload(TUESDAY).heading == "Match the columns"
    assert other.post(TUESDAY).status_code == 422
    for name in (path.stem, f"tokens/{path.parent.name}/{path.stem}"):
        refusal = other.post(TUESDAY, f"mapping={name}")
        assert refusal.status_code == 400 and path.stem not in refusal.text
    (tmp_path / "tuesday.csv").write_text(TUESDAY)
    assert cli("import", tmp_path / "tuesday.csv").exit_code == 1
    cli("backup", tmp_path / "backup.zip")
    command(tmp_path / "new", "restore", tmp_path / "backup.zip")
    with client_for(tmp_path / "new") as restored:
        assert Analyst(restored, analyst.token).post(TUESDAY).status_code == 201
    assert figures(Site(tmp_path / "new"), *BEDS)[1] == ("2024-03-05", 101, 82)


@slow
def test_a_remembered_mistake_is_mended_from_the_remembered_choices(analyst, site):
    form = analyst.upload(MONDAY).set("Bed Census", "Not published")
    form.set("Zz", "Inpatient beds occupied").press("Confirm columns").press("Publish")
    form = analyst.upload("Bed report\n\n" + TUESDAY).press("Change the columns")
    assert (form.chosen("Zz"), form.chosen("Bed Census")) == (
        "Inpatient beds occupied",
        "Not published",
    )
    form.set("Zz", "Not published").set("Bed Census", "Inpatient beds occupied")
    form.press("Confirm columns").press("Publish")
    analyst.post(MONDAY)
    assert figures(site, *BEDS) == [("2024-03-04", 100, 80), ("2024-03-05", 101, 82)]
    assert len(remembered(site)) == 1


@slow
def test_publish_uses_the_matching_that_its_page_previewed(analyst, site):
    teach(analyst)
    waiting = analyst.upload(TUESDAY)
    form = analyst.upload(MONDAY).press("Change the columns").set("Bed Census", "Not published")
    form.set("Zz", "Inpatient beds occupied").press("Confirm columns").press("Publish")
    waiting.press("Publish")
    assert figures(site, *BEDS) == [("2024-03-04", 100, 90), ("2024-03-05", 101, 82)]


@slow
def test_an_outdated_page_does_not_publish_newer_choices(analyst, site):
    first = analyst.upload(MONDAY).press("Confirm columns")
    first.press("Change the columns").set("Bed Census", "Not published").press("Confirm columns")
    again = first.press("Publish")
    assert again.status == 409 and figures(site, *BEDS) == []
    again.press("Publish")
    assert figures(site, *BEDS) == [("2024-03-04", 100, None)]


@slow
def test_a_mended_file_keeps_its_columns_and_an_abandoned_one_leaves_nothing(analyst, site):
    faulty = analyst.upload(MONDAY.replace(",80,", ",8o,"))
    faulty = faulty.set("Bed Census", "Inpatient beds occupied").press("Confirm columns")
    mended = faulty.press("Check again", {"beds.csv": MONDAY})
    assert mended.heading == "Ready to publish"
    known = "facilityId,collectionDate,numBeds\n1,2024-03-04,5\n"
    assert mended.press("Check again", {"a.csv": known}).press("Publish").heading == "Published"
    assert remembered(site) == []


@slow
def test_a_known_layout_gets_codes_and_keeps_its_rules(analyst, site):
    header = "orgid,collectionDate,context,numInPtBeds,numInPtBedsOcc,numICUBeds\n"
    checked = analyst.upload(header + "7,2024-03-04,HOSP,100,<5,9999\n7,2024-03-04,IPF,20,10,0\n")
    assert checked.status == 422
    form = checked.press("Change the columns")
    assert form.chosen("numInPtBeds") == "Inpatient beds"
    form.set("Codes for suppressed values", "<5").press("Confirm columns").press("Publish")
    assert analyst.post(header + "7,2024-03-05,HOSP,101,<5,9999\n").status_code == 201
    assert figures(site, *BEDS, "NumICUBeds") == [
        ("2024-03-04", 100, None, None),
        ("2024-03-05", 101, None, None),
    ]
    assert len(rows(site, SUPPRESSED)) == 2


@slow
def test_the_wards_of_a_known_layout_are_added_up_once_that_is_chosen(analyst, site):
    rows = "1,2024-03-04,3 East,24\n1,2024-03-04,3 West,20\n"
    form = analyst.upload("facilityId,collectionDate,Ward,numBeds\n" + rows)
    form = form.press("Change the columns")
    assert form.chosen("Ward") == "Not published"
    form = form.set("Ward", "Ward or bed type: add up each hospital's rows")
    form.press("Update the preview").press("Confirm columns").press("Publish")
    assert figures(site, "NumBeds") == [("2024-03-04", 44)]


@slow
def test_codes_for_one_known_layout_do_not_capture_another(analyst, site):
    checked = analyst.upload("orgid,collectionDate,numBeds,numBedsOcc\n7,2024-03-04,100,<5\n")
    checked.press("Change the columns").press("Confirm columns").press("Publish")
    hrd = "orgid,collectionDate,numInPtBeds,numConfC19HospPatsAdult\n7,2024-03-05,101,3\n"
    assert analyst.post(hrd).status_code == 201
    assert figures(site, "NumBeds") == [("2024-03-04", 100), ("2024-03-05", 101)]


@slow
def test_a_matching_that_names_another_hospital_can_still_be_changed(client, cli, site):
    analyst = Analyst(client, cli("token", "create", "--hospital", "7").stdout.strip())
    form = analyst.upload("Zz,Date,Beds\n55,2024-03-04,100\n").set("Zz", "Hospital's id")
    refused = form.press("Confirm columns")
    assert refused.status in (403, 422)
    form = refused.press("Change the columns").set("Zz", "Not published")
    form.press("Confirm columns").press("Publish")
    assert rows(site, "SELECT ?id { ?r schema:cvdFacilityId ?id }") == [("7",)]


@slow
def test_a_known_layout_with_a_changed_column_still_skips_its_other_rows(analyst, site):
    header = "orgid,collectionDate,context,numInPtBeds,numInPtBedsOcc,Zz\n"
    checked = analyst.upload(header + "7,2024-03-04,HOSP,100,80,6\n8,2024-03-04,IPF,20,10,0\n")
    form = checked.press("Change the columns").set("Zz", "Ventilators")
    form.press("Confirm columns").press("Publish")
    assert figures(site, *BEDS, "NumVent") == [("2024-03-04", 100, 80, 6)]


@slow
@pytest.mark.parametrize("is_zipped", [False, True])
def test_unknown_layouts_are_asked_about_one_after_the_other(analyst, site, is_zipped):
    files = {
        "a.csv": MONDAY,
        "b.csv": "Facility,Day,Inpatient beds\nOak Memorial,2024-03-04,50\n",
        "c.csv": TUESDAY,
    }
    if is_zipped:
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            for name, table in files.items():
                archive.writestr(name, table)
        files = {"all.zip": content.getvalue()}
    first = analyst.open().press("Check", files)
    second = first.press("Confirm columns")
    assert "a.csv" in first.text and "b.csv" in second.text
    second.press("Confirm columns").press("Publish")
    assert [beds for _, beds in figures(site, "NumBeds")] == [50, 100, 101]
    assert len(remembered(site)) == 2


@slow
def test_a_second_sheet_with_other_columns_can_be_matched_too(analyst, site):
    book = workbook(
        North=[line.split(",") for line in MONDAY.split("\n")],
        South=[["Facility", "Day", "Inpatient beds"], ["Oak Memorial", "2024-03-04", 50]],
    )
    checked = analyst.upload(book, "beds.xlsx").press("Confirm columns")
    assert "sheet South: its columns are not matched" in checked.text
    checked.press("Change the columns", nth=1).press("Confirm columns").press("Publish")
    assert [beds for _, beds in figures(site, "NumBeds")] == [50, 100]


@slow
def test_measures_that_a_new_choice_reveals_are_shown_before_they_are_confirmed(analyst, site):
    long = "Hospital,Date,Qq,Ww\nElm General,2024-03-04,Aa,100\nElm General,2024-03-04,Bb,80\n"
    form = analyst.upload(long).set("Qq", "Not published").set("Ww", "Not published")
    form = form.press("Update the preview").set("Qq", "Says which measure the row holds")
    form = form.set("Ww", "The value of the row's measure").press("Confirm columns")
    assert form.heading == "Match the columns"
    form.set("Aa", "Inpatient beds").set("Bb", "Inpatient beds occupied")
    form.press("Confirm columns").press("Publish")
    assert figures(site, *BEDS) == [("2024-03-04", 100, 80)]


@slow
@pytest.mark.parametrize(
    "table", ["Hospital,2024-03-0{}\nElm General,{}\n", "Date,Elm General\n2024-03-0{},{}\n"]
)
def test_a_matching_for_one_measure_is_not_applied_to_another(analyst, site, table):
    form = analyst.upload(table.format(4, 100), "beds March 4.csv")
    if table.startswith("Date"):
        form.set("Across the top", "Hospitals' names")
        form.set("Elm General", "One hospital's figures, if hospitals are across the top")
    form.set("The cells under them hold", "Inpatient beds").press("Confirm columns").press(
        "Publish"
    )
    assert analyst.post(table.format(5, 101), "name=beds March 5.csv").status_code == 201
    assert analyst.post(table.format(6, 80), "name=census March 6.csv").status_code == 422
    assert figures(site, "NumBeds") == [("2024-03-04", 100), ("2024-03-05", 101)]


@slow
@pytest.mark.parametrize(("first_day", "order"), [("29/03/2024", None), ("04/03/2024", "5 June")])
def test_the_order_of_day_and_month_is_remembered_with_the_columns(analyst, site, first_day, order):
    form = analyst.upload(MONDAY.replace("2024-03-04", first_day))
    form = form.set("In the file, 5/6/2020 is", order) if order else form
    form.press("Confirm columns").press("Publish")
    april = TUESDAY.replace("2024-03-05", "01/04/2024")
    analyst.post(april)
    assert figures(site, "NumBeds")[1] == ("2024-04-01", 101)
    assert analyst.upload(april).press("Change the columns").chosen("In the file") == "5 June"


def test_headers_and_cells_stay_text(analyst, site):
    header = f'{SCRIPT} \\ """\n[constants]'
    quoted = header.replace('"', '""')
    form = analyst.upload(f'Hospital,Date,"{quoted}"\n<i>Elm</i>,2024-03-04,100\n', "<u>.csv")
    checked = form.set(SCRIPT, "Inpatient beds").press("Confirm columns")
    assert not [tag for tag in ("<b>", "<i>", "<u>") if tag in form.html + checked.html]
    checked.press("Publish")
    assert figures(site, "NumBeds") == [("2024-03-04", 100)]
    assert "constants" not in tomllib.loads(remembered(site)[0].read_text())


@slow
@pytest.mark.parametrize(
    ("label", "value"),
    [
        ("The header ends in row", "99"),
        ("The header ends in row", "x"),
        ("Staffed Beds", "Date"),
        ("Hospital", "Not published"),
        ("The date comes from", "The file's name"),
    ],
)
def test_choices_that_give_no_mapping_come_back_with_the_reason(analyst, label, value):
    form = (
        analyst.upload(MONDAY).set("Zz", "Ventilators").set(label, value).press("Confirm columns")
    )
    assert form.status == 422 and "The columns are not confirmed" in form.text
    assert form.chosen("Zz") == "Ventilators"


PATIENTS = {
    "unknown": "Patient Name,MRN,Unit,Admitted\nQroom,4471,ICU,2020-11-03\n",
    "known": "facilityId,collectionDate,numBeds,MRN\n1,2024-03-04,x,Qroom\n",
}


@slow
@pytest.mark.parametrize("kind", [*extract.DAMAGE, *PATIENTS])
def test_no_page_shows_a_patient(analyst, client, text, kind):  # noqa: F811
    page = analyst.upload(PATIENTS.get(kind) or extract.DAMAGE[kind](text))
    ticket = page.tree.xpath("//input[@name='ticket']/@value")[0]
    asked = client.post("/submit", data={"ticket": ticket, "table": "0.0:0"})
    assert (page.status, asked.status_code) == (422, 400)
    assert extract.found(page.html + asked.text) == []


@slow
def test_a_token_keeps_only_its_newest_matchings(analyst, site, monkeypatch):
    monkeypatch.setattr(memory, "MAX_MAPPINGS", 2)
    names = ["Staffed Beds", "Inpatient beds", "Beds"]
    tables = [f"Hospital,Date,{n}\nElm General,2024-03-0{i},9\n" for i, n in enumerate(names, 1)]
    for table in tables:
        teach(analyst, table)
    assert [analyst.post(table).status_code for table in tables] == [422, 200, 200]


@slow
def test_a_matching_that_is_too_large_is_refused(analyst):
    notes = ",".join(f"Note {'x' * 200} {n}" for n in range(700))
    form = analyst.upload(f"Hospital,Date,Beds,{notes}\nElm General,2024-03-04,9{',' * 700}\n")
    assert "too many columns to remember" in form.press("Confirm columns").text


def census(title, day, figures="100,80"):
    return f"{title}\nHospital,Date,Beds,Occupied\nElm General,2024-03-0{day},{figures}\n"


@slow
@pytest.mark.parametrize(
    ("title", "name", "status"),
    [
        ("ICU census", "beds.csv", 422),
        ("Daily census", "critical care.csv", 422),
        ("Pediatric census", "beds.csv", 422),
        ("COVID-19 beds", "beds.csv", 422),
        ("Morning bed report\nED on divert until noon", "export (2).csv", 201),
    ],
)
def test_a_matching_is_not_applied_to_the_same_headers_for_other_beds(analyst, title, name, status):
    teach(analyst, census("Daily census", 4))
    assert analyst.post(census(title, 5, "10,8"), f"name={name}").status_code == status


@slow
def test_a_hospitals_table_and_its_icus_are_both_remembered(analyst, site):
    teach(analyst, census("", 4))
    form = analyst.upload(census("", 4, "10,8"), "icu.csv").set("Add these figures")
    form.press("Confirm columns").press("Publish")
    analyst.post(census("", 5, "101,81"))
    analyst.post(census("", 5, "11,9"), "name=icu.csv&merge=true")
    assert figures(site, "NumBeds", "NumICUBeds") == [
        ("2024-03-04", 100, 10),
        ("2024-03-05", 101, 11),
    ]


@slow
def test_sheets_of_hospitals_share_a_matching_whatever_their_names(analyst, site):
    def book(day):
        header = ["Hospital", "Date", "Beds"]
        names = {"Main": 100, "Rehab": 20}
        return workbook(**{n: [header, [f"Elm {n}", day, beds]] for n, beds in names.items()})

    teach(analyst, book("2024-03-04"), "beds.xlsx")
    assert analyst.post(book("2024-03-05")).status_code == 201
    assert [beds for _, beds in figures(site, "NumBeds")] == [20, 100, 20, 100]


@slow
def test_a_column_with_no_header_is_found_under_a_new_title_but_not_once_it_moves(analyst, site):
    table = ",Date,Beds\nElm General,2024-03-0{},100\n"
    teach(analyst, table.format(4))
    assert analyst.post("Bed office\n" + table.format(5)).status_code == 201
    assert analyst.post(",,Date,Beds\nNorth,Elm General,2024-03-06,100\n").status_code == 422


@slow
def test_columns_that_share_a_header_are_not_read_once_they_move(analyst, site):
    form = analyst.upload("Hospital,Date,Beds,Beds\nElm General,2024-03-04,50,5\n")
    form.set("Beds (column C)", "Inpatient beds").set("Beds (column D)", "ICU beds")
    form.press("Confirm columns").press("Publish")
    analyst.post("Hospital,Date,Beds,Beds,Note\nElm General,2024-03-05,51,6,ok\n")
    analyst.post("Hospital,Date,Licensed,Beds,Beds\nElm General,2024-03-06,70,50,5\n")
    assert figures(site, "NumBeds", "NumICUBeds") == [("2024-03-04", 50, 5), ("2024-03-05", 51, 6)]


def wards(day, *more):
    lines = ("3 East,90", "Tower 5,6", "MICU,4", *more)
    return "Hospital,Date,Ward,Beds\n" + "".join(f"Elm General,{day},{each}\n" for each in lines)


@slow
def test_a_new_icu_is_asked_about_and_the_earlier_choices_stay(analyst, site):
    form = analyst.upload(wards("30/04/2024"))
    form.set("Tower 5", form.chosen("MICU")).press("Confirm columns").press("Publish")
    assert analyst.post(wards("01/05/2024", "4 West,20")).status_code == 201
    assert analyst.post(wards("02/05/2024", "Emergency,30")).status_code == 422
    form = analyst.upload(wards("02/05/2024", "Neuro ICU,8"))
    assert 'The ward "Neuro ICU" is new.' in form.text
    form.press("Confirm columns").press("Publish")
    analyst.post(wards("03/05/2024", "Neuro ICU,9"))
    assert figures(site, "NumBeds", "NumICUBeds") == [
        ("2024-04-30", 100, 10),
        ("2024-05-01", 120, 10),
        ("2024-05-02", 108, 18),
        ("2024-05-03", 109, 19),
    ]


@slow
def test_the_day_stays_first_when_a_column_is_renamed(analyst, site):
    teach(analyst, MONDAY.replace("2024-03-04", "30/04/2024"))
    teach(analyst, TUESDAY.replace("2024-03-05", "01/05/2024").replace("Bed Census", "Occupied"))
    assert figures(site, *BEDS) == [("2024-04-30", 100, 80), ("2024-05-01", 101, 82)]


@slow
def test_an_icu_that_only_a_later_sheet_has_is_matched_too(analyst, site):
    def sheet(*arguments):
        return [line.split(",") for line in wards(*arguments).splitlines()]

    book = workbook(Mon=sheet("2024-03-04"), Tue=sheet("2024-03-05", "Neuro ICU,8"))
    teach(analyst, book, "beds.xlsx")
    assert figures(site, "NumICUBeds") == [("2024-03-04", 4), ("2024-03-05", 12)]
