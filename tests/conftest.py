import gc
import os
import shutil
from itertools import count

import jinja2
import pytest
from click.testing import CliRunner
from flask import Flask
from hypothesis import HealthCheck, settings

from cdc_ld import Site, create_app
from cdc_ld.cli import main
from tests.derived import derived_site
from tests.flagged import flagged_site
from tests.support import ROOT, need, write_csv
from tests.web.reading import client_for

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

for _name in [name for name in os.environ if name.startswith("CDC_LD_")]:
    del os.environ[_name]


def pytest_collection_finish():
    gc.freeze()  # or each full collection goes through every module and test again


def pytest_collection_modifyitems(items):
    for item in items:
        if {"browser", "node_modules"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def compile_each_template_once(tmp_path_factory):
    """Most web tests make an application, which would compile its templates again."""
    cache = jinja2.FileSystemBytecodeCache(str(tmp_path_factory.mktemp("templates")))
    create = Flask.create_jinja_environment

    def with_cache(app):
        environment = create(app)
        environment.bytecode_cache = cache
        return environment

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Flask, "create_jinja_environment", with_cache)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder with public test data (`data/`) and the benchmark's queries (`queries/`)."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the public test data is not in ../shared; see CONTRIBUTING.md")
    return folder


@pytest.fixture(scope="session")
def node_modules():
    folder = ROOT / "node_modules"
    need(
        folder.is_dir() and shutil.which("node"),
        "Node.js or the packages of package.json are absent",
    )
    return folder


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, which can reach loopback and nothing else."""
    from playwright.sync_api import sync_playwright

    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    need(path, "Chromium is not on PATH, and CHROMIUM does not name it")
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=[only_loopback])
        yield chromium
        chromium.close()


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site")


@pytest.fixture
def table(tmp_path):
    """Writes its arguments, which are rows, as a new CSV file."""
    numbers = count(1)
    return lambda *rows: write_csv(tmp_path / f"table-{next(numbers)}.csv", rows)


@pytest.fixture
def cli(site):
    """Runs a command on `site`, in this process."""

    def run(*arguments, **options):
        env = {"CDC_LD_DATA": str(site.path)}
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(main, words, env=env, catch_exceptions=False, **options)

    return run


@pytest.fixture
def client(site, cli):
    """Flask's test client for `site`."""
    cli("init")
    app = create_app(site.path)
    yield app.test_client()
    app.extensions["cdc-ld"].pool.close()


@pytest.fixture(scope="session")
def nyc(shared, tmp_path_factory):
    """A site with New York City's 18,469 valid daily records. Tests only read it."""
    site = Site(tmp_path_factory.mktemp("nyc"))
    site.publish(shared / "data/new-york/nyc-daily-2020-2021.csv", skip_invalid=True)
    return site


@pytest.fixture(scope="module")
def flagged(tmp_path_factory):
    return flagged_site(tmp_path_factory.mktemp("flagged"))


@pytest.fixture(scope="module")
def derived(tmp_path_factory):
    return derived_site(tmp_path_factory.mktemp("derived"))


@pytest.fixture(scope="module")
def derived_client(derived):
    with client_for(derived.path) as client:
        yield client


@pytest.fixture
def bearer(cli):
    """Makes a token for these hospitals, or for all, and gives the header that sends it."""

    def header(*hospitals):
        scope = [word for hospital in hospitals for word in ("--hospital", hospital)]
        return {"Authorization": f"Bearer {cli('token', 'create', *scope).stdout.strip()}"}

    return header
