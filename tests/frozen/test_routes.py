"""Every route and metric of a recorded release still answers as it did."""

import re
import shutil

import pytest

from tests.every_kind import every_kind
from tests.frozen import routes
from tests.frozen.workspace import SITE, run
from tests.stores import oxigraph


def answers(release):
    return {line: a for route in release["routes"].values() for line, a in route["answers"].items()}


def test_every_route_keeps_its_methods(release, folder):
    with routes.primary(folder) as (client, _):
        today = routes.routes(client)
    lost = {
        name: missing
        for name, route in release["routes"].items()
        if (missing := set(route["methods"]) - set(today.get(name, ())))
    }
    assert lost == {}


def test_every_request_gets_the_status_and_media_type_that_the_release_gave(release, folder):
    with routes.primary(folder) as (client, token):
        assert routes.send_all(client, answers(release), token) == answers(release)


def test_a_site_that_this_code_wrote_has_the_same_addresses(release, folder):
    shutil.rmtree(folder / SITE)
    (folder / "new").mkdir()
    site = every_kind(folder / "new", "--base-url", "https://example.org/capacity")
    site.path.rename(folder / SITE)
    assert run(folder, "release before-the-correction").exit_code == 0
    wanted = {k: a for k, a in answers(release).items() if re.fullmatch(r"GET \S+ \*/\*", k)}
    with routes.primary(folder) as (client, token):
        assert routes.send_all(client, wanted, token) == wanted


@pytest.mark.slow
def test_a_replica_gives_the_status_and_media_type_that_the_release_gave(release, folder):
    expected = answers(release) | release["replica_answers_that_differ"]
    with oxigraph(folder / "store", "serve") as url:
        assert run(folder, f"mirror {url}").exit_code == 0
        with routes.replica(folder, url) as client:
            assert routes.send_all(client, expected, "none") == expected


def test_every_method_of_every_recorded_route_has_a_request_that_succeeds(release):
    unexercised = []
    for name, route in release["routes"].items():
        path = re.escape(name).replace(r"\*", "[^/ ]+")
        for method in route["methods"]:
            own = (a for k, a in route["answers"].items() if re.match(f"{method} {path}[ ?]", k))
            if not any(int(answer[:3]) < 400 for answer in own):
                unexercised.append((method, name))
    assert unexercised == []


def test_every_metric_keeps_its_name_type_and_labels(release, folder):
    with routes.primary(folder) as (client, _):
        today = routes.metrics(client)
    assert {name: today.get(name) for name in release["metrics"]} == release["metrics"]
