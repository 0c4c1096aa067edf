"""A hospital reverts its own submission: with the API, or with the form."""

import lxml.html
import pytest

from tests.publish.stored import DAY, figures
from tests.support import record, serving
from tests.web.reading import HTML, SCRIPT, page, texts


@pytest.fixture
def secret(cli):
    def create(name, *hospitals):
        scope = [word for hospital in hospitals for word in ("--hospital", hospital)]
        return cli("token", "create", "--name", name, *scope).stdout.strip()

    return create


def sending(secret):
    return {"Authorization": f"Bearer {secret}"}


@pytest.fixture
def elm(site, client, secret, table):
    """The token of Elm, which has replaced its 125 beds with 130 in submission 2."""
    site.publish(table(record(), record("2")))
    own = secret("Elm", "12345")
    body = table(record(numBeds=130)).read_bytes()
    assert client.post("/submissions", data=body, headers=sending(own)).status_code == 201
    return own


def test_a_program_reverts_its_submission(site, client, elm):
    dry = client.post("/submissions/2/revert?dry-run", headers=sending(elm))
    assert (dry.status_code, dry.json["submission"], figures(site)["numBeds"]) == (200, None, 130)
    done = client.post("/submissions/2/revert?reason=Typo", headers=sending(elm))
    assert (done.status_code, done.headers["Location"]) == (201, "/submissions/3")
    assert {name: n for name, n in done.json.items() if n} == {
        "submission": 3,
        "reverts": 2,
        "replaced": 1,
    }
    assert figures(site)["numBeds"] == 125
    assert "It was reverted by submission 3." in texts(page(client, "/submissions/2"), "//p")
    assert "It undid submission 2." in texts(page(client, "/submissions/3"), "//p")
    history = client.get(f"/hospitals/12345/records/{DAY}", headers=HTML).text
    assert "Put back as it was before submission 2" in history
    assert 'term="revert"' in client.get("/changes").text
    assert client.post("/submissions/2/revert", headers=sending(elm)).status_code == 409


def test_only_its_sender_may_revert_it(site, cli, client, secret, elm):
    attempts = [
        (2, {}, 401),
        (2, sending("wrong"), 401),
        (2, sending(secret("Oak", "12345")), 403),
        (2, sending(secret("The state")), 403),
        (2, sending(secret("Elm", "2")), 403),
        (1, sending(elm), 403),
        (1, sending(secret("Python API")), 403),
        (9, sending(elm), 404),
    ]
    for number, headers, status in attempts:
        response = client.post(f"/submissions/{number}/revert", headers=headers)
        assert (response.status_code, list(response.json)) == (status, ["error"])
    cli("token", "revoke", elm)
    assert client.post("/submissions/2/revert", headers=sending(elm)).status_code == 401
    assert figures(site)["numBeds"] == 130
    replacement = sending(secret("Elm", "12345"))
    assert client.post("/submissions/2/revert", headers=replacement).status_code == 201


@pytest.mark.parametrize(
    "given", [{"query_string": "dryrun"}, {"query_string": "dry-run=y"}, {"json": {"dry-run": 1}}]
)
def test_a_mistyped_dry_run_reverts_nothing(given, site, client, elm):
    response = client.post("/submissions/2/revert", headers=sending(elm), **given)
    assert (response.status_code, figures(site)["numBeds"]) == (400, 130)


def test_a_conflict_names_the_later_submissions(site, client, elm, table):
    site.publish(table(record(numBeds=135)))
    response = client.post("/submissions/2/revert", headers=sending(elm))
    assert (response.status_code, response.json["later_submissions"]) == (409, [3])
    response = client.post("/submissions/2/revert", data={"token": elm, "reason": SCRIPT})
    tree = lxml.html.fromstring(response.text)
    assert response.status_code == 409 and elm not in response.text
    assert texts(tree, "//*[@role='alert']//li") == [
        f"Submission 3: /hospitals/12345/records/{DAY}"
    ]
    assert tree.xpath("//input[@name='reason']/@value") == [SCRIPT]


def test_the_form_refuses_a_wrong_token_and_another_site(site, client, elm):
    assert client.post("/submissions/2/revert", data={"token": "no"}).status_code == 401
    foreign = {"Sec-Fetch-Site": "cross-site"}
    response = client.post("/submissions/2/revert", data={"token": elm}, headers=foreign)
    assert (response.status_code, figures(site)["numBeds"]) == (403, 130)
    assert not page(client, "/submissions/1").xpath("//a[contains(@href, 'revert')]")


def test_an_analyst_reverts_in_a_browser(site, elm, browser):
    with serving(site.path) as server, browser.new_page() as tab:
        tab.goto(f"{server.url}/submissions/2")
        tab.get_by_role("link", name="Revert it").click()
        tab.get_by_label("Token").fill(elm)
        tab.get_by_role("button", name="Revert submission 2").click()
        assert "1 report back at the earlier version" in tab.inner_text("main")
    assert figures(site)["numBeds"] == 125
