import pytest

from tests.support import rows
from tests.web.reading import client_for
from tests.web.views.analyst import Analyst, figures, words, workbook

slow = pytest.mark.slow
HEADER = "facilityId,collectionDate,numBeds,numBedsOcc\n"
MERGE = "Add these figures to the day's record"


def with_a_sum(day):
    lines = [("Elm General", 100, 80), ("Oak Memorial", 50, 41), ("Riverside", 150, 121)]
    rows = (f"{name},2024-03-0{day},{beds},{occupied}\n" for name, beds, occupied in lines)
    return "facilityName,collectionDate,numBeds,numBedsOcc\n" + "".join(rows)


def beds_on(site, day):
    return sum(beds for its_day, beds in figures(site, "NumBeds") if its_day == f"2024-03-0{day}")


@slow
@pytest.mark.parametrize(("answer", "beds"), [("It is a total", 150), ("It is a hospital", 300)])
def test_an_answer_about_a_total_is_remembered_for_the_token(analyst, cli, site, answer, beds):
    page = analyst.upload(with_a_sum(4))
    assert [words(each) for each in page.tree.xpath("//legend")] == ["Riverside"]
    page.set(answer).press("Answer and check again").press("Publish")
    assert "Is it a total" not in analyst.upload(with_a_sum(5)).text
    other = Analyst(analyst.client, cli("token", "create").stdout.strip())
    assert "possible-total" in other.post(with_a_sum(5), "dry-run").text
    analyst.post(with_a_sum(5))
    assert (beds_on(site, 4), beds_on(site, 5)) == (beds, beds)


@slow
def test_a_remembered_answer_can_be_changed_or_overruled(analyst, site):
    page = analyst.upload(with_a_sum(4)).set("It is a hospital").press("Answer and check again")
    page.press("Publish")
    analyst.post(with_a_sum(5), "total=riverside")
    analyst.upload(with_a_sum(6)).set("It is a total").press("Check again").press("Publish")
    analyst.post(with_a_sum(7))
    analyst.post(with_a_sum(8), "not-total=Riverside")
    assert [beds_on(site, day) for day in range(4, 9)] == [300, 150, 150, 150, 300]


def test_an_undated_file_is_dated_without_a_new_upload_and_the_date_is_not_kept(analyst, site):
    page = analyst.upload("facilityId,numBeds\n1,100\n")
    assert page.heading == "1 question to answer" and 'the field "Date of the file"' in page.text
    page = page.set("Date of the file", "2024-03-04").press("Answer and check again")
    page = page.press("Publish").press("Check", {"next.csv": "facilityId,numBeds\n1,101\n"})
    assert page.heading == "1 question to answer"
    assert figures(site, "NumBeds") == [("2024-03-04", 100)]


@slow
def test_sheets_are_chosen_for_the_waiting_file(analyst, site):
    header = ["facilityId", "collectionDate", "numBeds"]
    book = workbook(Final=[header, [1, "2024-03-04", 100]], Draft=[header, [1, "2024-03-04", 99]])
    page = analyst.upload(book, "beds.xlsx")
    assert page.status == 422
    page = page.set("Draft").press("Check again").set("Draft", False).set("Final")
    page.press("Check again").press("Publish")
    assert figures(site, "NumBeds") == [("2024-03-04", 100)]


@slow
def test_a_file_without_beds_is_explained_once_and_can_be_merged(analyst, site):
    analyst.post(HEADER + "".join(f"{n},2024-03-04,100,80\n" for n in (1, 2, 3)))
    icu = "facilityId,collectionDate,numICUBeds\n1,2024-03-04,5\n2,2024-03-04,7\n3,2024-03-04,9\n"
    page = analyst.upload(icu)
    assert "There is no column of inpatient beds" in page.text
    assert page.heading == "1 question to answer" and not page.tree.xpath("//article")
    page.set(MERGE).press("Answer and check again").press("Publish")
    assert figures(site, "NumBeds", "NumICUBeds") == [("2024-03-04", 100, n) for n in (5, 7, 9)]


@slow
def test_typed_numbers_are_added_to_the_days_record(analyst, site):
    analyst.post(HEADER + "1,2024-03-04,100,80\n")
    form = analyst.open().set("Hospital id", "1").set("Date The day", "2024-03-04")
    form.set("Ventilators numVent.", "6").set(MERGE).press("Check").press("Publish")
    assert figures(site, "NumBeds", "NumVent") == [("2024-03-04", 100, 6)]


@slow
def test_the_preview_says_which_records_are_flagged_and_why(lenient, token, site):
    fine = "".join(f"{n},2024-03-04,{100 + n},80\n" for n in range(1, 121))
    page = Analyst(lenient, token).upload(HEADER + fine + "500,2024-03-04,100,104\n")
    [row] = page.tree.xpath("//*[@aria-label='To be flagged']//tbody/tr")
    assert "row 122" in words(row) and "104, more than numBeds (100)" in words(row)
    strict = page.set("A record that breaks a CDC rule is", "refused").press("Check again")
    assert strict.heading == "1 error to fix" and "A record that breaks a CDC rule" in strict.text
    page = strict.set("A record that breaks a CDC rule is", "published with a flag")
    assert "Flagged (1)" in page.press("Check again").press("Publish").text
    assert len(rows(site, "SELECT ?r { ?r cap:qualityFlag ?rule }")) == 1


def test_the_form_cannot_loosen_the_rules(client, token, site):
    typed = {"hospital": "1", "collectionDate": "2024-03-04", "numBeds": "1", "numBedsOcc": "2"}
    page = client.post("/submit", data={"token": token, "rules": "as-reported", **typed})
    assert page.status_code == 403 and figures(site, "NumBeds") == []


@slow
def test_an_upload_is_published_by_the_rules_that_it_was_checked_with(analyst, site, monkeypatch):
    page = analyst.upload(HEADER + "1,2024-03-04,100,80\n2,2024-03-04,50,51\n")
    monkeypatch.setenv("CDC_LD_RULES", "as-reported")
    with client_for(site.path) as page.client:
        page.press("Publish only the valid rows")
    assert figures(site, "NumBeds") == [("2024-03-04", 100)]
