import io
import re
from datetime import date

import openpyxl
import pytest
import requests

from cdc_ld.web.uploads import pending
from tests.support import record, rows, serving

OCCUPIED = (
    "SELECT ?day ?o { ?r schema:cvdCollectionDate ?day ; schema:cvdNumBedsOcc ?o } ORDER BY ?day"
)
TYPED = {"hospital": "12345", "collectionDate": "2020-05-29", "numBeds": "125", "numBedsOcc": "100"}


def ticket(page):
    return re.search(r'name="ticket" value="([^"]+)"', page.text)[1]


@pytest.mark.slow
def test_an_analyst_fixes_a_workbook_and_sees_the_new_record(
    site, token, browser, node_modules, tmp_path
):
    def upload(occupied):
        book = openpyxl.load_workbook(
            io.BytesIO(requests.get(f"{server.url}/submit/template.xlsx").content)
        )
        for number, day, count in ((2, 29, 100), (3, 30, occupied)):
            cells = {
                "A": "12345",
                "B": "Example General",
                "D": date(2020, 5, day),
                "F": 125,
                "G": count,
            }
            for column, value in cells.items():
                book.active[f"{column}{number}"] = value
        book.save(tmp_path / "beds.xlsx")
        page.get_by_label(re.compile("^File")).set_input_files(tmp_path / "beds.xlsx")
        page.get_by_role("button", name="Check").click()

    def check_page():
        page.wait_for_load_state()
        page.evaluate((node_modules / "axe-core/axe.min.js").read_text())
        violations = page.evaluate("axe.run()")["violations"]
        assert [v["id"] for v in violations if v["impact"] in ("serious", "critical")] == []
        assert token not in page.content()

    with serving(site.path) as server, browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{server.url}/submit")
        check_page()
        page.get_by_label("Token").first.fill(token)
        upload(130)
        fault = page.locator(".fault")
        assert "beds.xlsx row 3" in fault.inner_text()
        assert "numBedsOcc is 130, more than numBeds (125)" in fault.inner_text()
        assert fault.locator(".marked dd").inner_text() == "130"
        check_page()
        upload(103)
        page.get_by_role("heading", name="To be added (2)").wait_for()
        check_page()
        assert rows(site, OCCUPIED) == []
        page.get_by_role("button", name="Publish").click()
        page.get_by_role("link", name="May 30, 2020").click()
        page.wait_for_url("**/hospitals/12345/records/2020-05-30")
        assert "103" in page.get_by_role("row", name="Inpatient beds occupied").inner_text()


def test_typed_numbers_are_previewed_as_a_correction_and_published_once(client, site, table, token):
    site.publish(table(record(numBedsOcc=90)))
    preview = client.post("/submit", data={"token": token, **TYPED})
    assert "Inpatient beds occupied: <del>90</del> → <ins>100</ins>" in preview.text
    assert preview.cache_control.no_store
    assert rows(site, OCCUPIED) == [(date(2020, 5, 29), 90)]
    confirm = {"ticket": ticket(preview), "publish": "all"}
    assert client.post("/submit", data=confirm).status_code == 200
    assert rows(site, OCCUPIED) == [(date(2020, 5, 29), 100)]
    assert "published already" in client.post("/submit", data=confirm).text


def test_wrong_numbers_come_back_in_the_form_as_text(client, token):
    page = client.post("/submit", data={"token": token, **TYPED, "numBedsOcc": '"><b>'})
    assert page.status_code == 422
    assert 'value="125"' in page.text and "not a whole number" in page.text
    assert "<b>" not in page.text


def test_the_valid_rows_are_published_only_when_asked_for(client, site, table, token):
    file = table(record(numBedsOcc=1), record(collectionDate="2020-05-30", numBedsOcc=999))
    page = client.post(
        "/submit", data={"token": token, "file": (io.BytesIO(file.read_bytes()), "a.csv")}
    )
    assert (
        client.post("/submit", data={"ticket": ticket(page), "publish": "all"}).status_code == 422
    )
    assert rows(site, OCCUPIED) == []
    client.post("/submit", data={"ticket": ticket(page), "publish": "valid-rows"})
    assert rows(site, OCCUPIED) == [(date(2020, 5, 29), 1)]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"token": "wrong"}, "token is not valid"),
        ({"hospital": ""}, "Give the hospital&#39;s id"),
        (dict.fromkeys(TYPED, ""), "Choose a file"),
        ({"file": (io.BytesIO(b"x"), "a.csv")}, "not both"),
    ],
)
def test_a_refused_user_is_told_what_to_fix(client, token, changes, said):
    page = client.post("/submit", data={"token": token, **TYPED, **changes})
    assert page.status_code in (400, 401) and said in page.text


def test_an_unknown_layout_is_explained_on_the_page(client, token):
    page = client.post(
        "/submit", data={"token": token, "file": (io.BytesIO(b"a,b\n1,2\n"), "a.csv")}
    )
    assert page.status_code == 422 and "no layout that cdc-ld knows" in page.text


@pytest.mark.parametrize(
    "header", [{"Origin": "https://other.example"}, {"Sec-Fetch-Site": "cross-site"}]
)
def test_a_form_from_another_site_is_refused(client, site, token, header):
    preview = client.post("/submit", data={"token": token, **TYPED})
    assert "Set-Cookie" not in preview.headers
    confirm = {"ticket": ticket(preview), "publish": "all"}
    assert client.post("/submit", data=confirm, headers=header).status_code == 403
    assert rows(site, OCCUPIED) == []


def test_a_ticket_ends_with_its_token(client, cli, token):
    cli("token", "create")
    preview = client.post("/submit", data={"token": token, **TYPED})
    cli("token", "revoke", token)
    assert (
        client.post("/submit", data={"ticket": ticket(preview), "publish": "all"}).status_code
        == 401
    )


def test_pending_uploads_are_few_and_expire(client, site, token, monkeypatch):
    pages = [client.post("/submit", data={"token": token, **TYPED}) for _ in range(13)]
    assert len(list((site.path / "drafts").iterdir())) == 10
    later = pending.time.time() + 3601
    monkeypatch.setattr(pending.time, "time", lambda: later)
    assert (
        client.post("/submit", data={"ticket": ticket(pages[-1]), "publish": "all"}).status_code
        == 401
    )
    client.post("/submit", data={"token": token, **TYPED})
    assert len(list((site.path / "drafts").iterdir())) == 1


def test_the_blank_csv_has_cdcs_columns(client, shared):
    cdc = (shared / "data/nhsn/template-14-columns.csv").read_text().splitlines()[0]
    ours = client.get("/submit/template.csv").text.strip()
    assert ours.lower().split(",")[3:] == cdc.lower().split(",")


def test_the_check_names_a_hospital_that_the_form_gives_only_by_id(client, cli, token):
    cli("hospital", "add", "12345", "--name", "Alder General")
    assert "<td>Alder General</td>" in client.post("/submit", data={**TYPED, "token": token}).text
