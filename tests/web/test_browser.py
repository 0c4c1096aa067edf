import pytest

from tests.flagged import DAY, ICU_OVER, flagged_site
from tests.support import serving

pytestmark = pytest.mark.slow

PATHS = [
    *("/", "/hospitals", "/hospitals/1", "/hospitals/2", "/hospitals/ccn-990001"),
    *("/hospitals/1/records/2020-05-02", "/submissions/3", "/downloads", "/vocab", "/nothing"),
    *("/submissions", "/submit", "/releases"),
]


def _violations(tab):
    tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    found = tab.evaluate(
        "axe.run({resultTypes: ['violations'], preload: false}).then(r => r.violations)"
    )
    return [(v["id"], v["nodes"][0]["html"]) for v in found]


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("width", [360, 1280])
def test_axe_and_the_console_find_nothing(
    width, scheme, browser, node_modules, varied_server, varied_base
):
    with browser.new_context(viewport={"width": width, "height": 800}, color_scheme=scheme) as tabs:
        # Put in from outside, so that the page's own policy stays in force.
        tabs.add_init_script(path=node_modules / "axe-core/axe.min.js")
        tab, errors, requested = tabs.new_page(), [], []
        tab.on("console", lambda line: errors.append(line.text) if line.type == "error" else None)
        tab.on("pageerror", lambda error: errors.append(str(error)))
        tab.on("request", lambda request: requested.append(request.url))
        for path in PATHS:
            tab.goto(varied_base + path)
            assert _violations(tab) == [], path
            assert tab.evaluate("document.documentElement.scrollWidth") <= width, path
            assert [e for e in errors if not (path == "/nothing" and "404" in e)] == [], path
            errors.clear()
        assert all(url.startswith(f"{varied_base}/") for url in requested)


def test_a_hospital_is_found_by_keyboard_without_javascript(browser, varied_server, varied_base):
    with browser.new_context(java_script_enabled=False) as tabs:
        tab = tabs.new_page()
        tab.goto(f"{varied_base}/hospitals")
        for key in ("Tab", "Enter", "Tab"):  # the skip link, then the first field
            tab.keyboard.press(key)
        tab.keyboard.type("marys\n")
        tab.wait_for_url("**/hospitals?q=marys*")
        assert tab.locator("tbody a").all_inner_texts() == ["St. Mary's Hôpital"]


@pytest.mark.parametrize(("width", "scheme"), [(360, "light"), (1280, "dark")])
def test_axe_finds_nothing_on_pages_with_flags(width, scheme, browser, node_modules, tmp_path):
    paths = ["/", "/hospitals", "/hospitals/1", "/hospitals/1/records", "/rules"]
    paths += [f"/hospitals/2/records/{DAY}", f"/rules/{ICU_OVER}"]
    screen = {"viewport": {"width": width, "height": 800}, "color_scheme": scheme}
    with serving(flagged_site(tmp_path).path) as server, browser.new_context(**screen) as tabs:
        tabs.add_init_script(path=node_modules / "axe-core/axe.min.js")
        tab = tabs.new_page()
        for path in paths:
            tab.goto(server.url + path)
            assert _violations(tab) == [], path
            assert tab.evaluate("document.documentElement.scrollWidth") <= width, path
