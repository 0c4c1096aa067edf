import pytest

pytestmark = pytest.mark.slow

PATHS = [
    *("/", "/hospitals", "/hospitals/1", "/hospitals/2", "/hospitals/ccn-990001"),
    *("/hospitals/1/records/2020-05-02", "/submissions/3", "/downloads", "/vocab", "/nothing"),
    *("/submissions", "/submit", "/releases"),
]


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
            tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
            found = tab.evaluate(
                "axe.run({resultTypes: ['violations'], preload: false}).then(r => r.violations)"
            )
            assert [(v["id"], v["nodes"][0]["html"]) for v in found] == [], path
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
