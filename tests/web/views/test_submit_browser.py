import re
from datetime import date

import pytest

from tests.support import serving
from tests.web.views.analyst import figures, workbook

pytestmark = pytest.mark.slow

HEADER = ["Site", "As at", "Staffed Beds", "Bed Census", "ICU beds", "ICU in use", "Col 7"]


def census(day, *lines):
    rows = [[name, date(2024, 3, day), *counts] for name, *counts in lines]
    return workbook(Census=[["Morning bed report"], [], HEADER, *rows])


def upload(page, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.get_by_label(re.compile("^File")).set_input_files(file)
    page.get_by_role("button", name=re.compile("^Check")).click()


def test_unknown_headers_are_confirmed_once_without_javascript(site, token, browser):
    monday = census(4, ("Elm General", 100, 80, 10, 8, 6), ("Oak Memorial", 50, 41, 4, "<5", 2))
    tuesday = census(5, ("Elm General", 101, 82, 10, 9, 6), ("Oak Memorial", 50, 44, 4, "<5", 3))
    with serving(site.path) as server, browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(f"{server.url}/submit")
        page.get_by_label("Token").first.fill(token)
        upload(page, "monday.xlsx", monday)
        page.get_by_label("Col 7").select_option(label="Ventilators")
        page.get_by_role("button", name="Update the preview").click()
        page.get_by_role("columnheader", name="Ventilators").wait_for()
        page.get_by_role("button", name="Confirm columns").click()
        page.get_by_role("heading", name="To be added (2)").wait_for()
        assert figures(site, "NumBeds") == []
        page.get_by_role("button", name="Publish").click()
        page.get_by_role("heading", name="Published").wait_for()

        page = context.new_page()
        page.goto(f"{server.url}/submit")
        page.get_by_label("Token").first.fill(token)
        upload(page, "tuesday.xlsx", tuesday)
        page.get_by_role("button", name="Publish").click()
        page.get_by_role("heading", name="Published").wait_for()
    assert figures(site, "NumBeds", "NumBedsOcc", "NumICUBeds", "NumICUBedsOcc", "NumVent") == [
        ("2024-03-04", 50, 41, 4, None, 2),
        ("2024-03-04", 100, 80, 10, 8, 6),
        ("2024-03-05", 50, 44, 4, None, 3),
        ("2024-03-05", 101, 82, 10, 9, 6),
    ]


@pytest.mark.parametrize(("width", "scheme"), [(360, "dark"), (1280, "light")])
def test_axe_finds_nothing_at_any_step(site, token, browser, node_modules, width, scheme):
    def check(heading):
        page.get_by_role("heading", name=heading).first.wait_for()
        page.wait_for_load_state()
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        found = page.evaluate("axe.run({preload: false}).then(result => result.violations)")
        assert [(each["id"], each["nodes"][0]["html"]) for each in found] == [], heading
        assert page.evaluate("document.documentElement.scrollWidth") <= width, heading
        assert token not in page.content()

    lines = [["Elm General", 100, 104, 9], ["Oak Memorial", 50, 41, 3], ["Riverside", 150, 145, 12]]
    header = ["Site", "Staffed Beds", "Bed Census", "Licensed_beds_" * 6]
    book = workbook(Census=[header, *lines], Notes=[["Source", "Contact"], ["Bed office", "Desk"]])
    with (
        serving(site.path, rules="as-reported") as server,
        browser.new_context(viewport={"width": width, "height": 800}, color_scheme=scheme) as tabs,
    ):
        tabs.add_init_script(path=node_modules / "axe-core/axe.min.js")
        page = tabs.new_page()
        page.goto(f"{server.url}/submit")
        check("Submit data")
        page.get_by_label("Token").first.fill(token)
        upload(page, "beds.xlsx", book)
        check("Match the columns")
        page.get_by_label("Date of the file").fill("2024-03-04")
        page.get_by_role("button", name="Update the preview").click()
        page.get_by_role("cell", name="Oak Memorial").wait_for()
        check("Match the columns")
        page.get_by_role("button", name="Confirm columns").click()
        check("Is it a total, or a hospital?")
        page.get_by_label("It is a total").check()
        page.get_by_role("button", name="Answer and check again").click()
        page.get_by_role("heading", name="To be added (2)").wait_for()
        check("To be flagged (1)")
        page.get_by_role("button", name="Publish").click()
        check("Published")
        upload(page, "beds.xlsx", book)
        check("Which day are the figures for?")
