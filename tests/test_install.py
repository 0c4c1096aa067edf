"""cdc-ld works when it is installed into an empty environment, far from this checkout."""

import os
import shutil
import subprocess
import sys

import pytest
import requests

from tests.support import ROOT, free_port, need, record, running, write_csv

pytestmark = pytest.mark.slow

ENV = {k: v for k, v in os.environ.items() if not k.startswith(("CDC_LD_", "PYTHONPATH", "GIT_"))}
UV = [sys.executable, "-m", "uv", "--quiet", "--system-certs"]


def run(*command, cwd, status=0):
    result = subprocess.run(command, cwd=cwd, env=ENV, capture_output=True, text=True)
    assert result.returncode == status, result.stdout + result.stderr
    return result


@pytest.fixture
def source(tmp_path):
    """What a clone has, with the changes that are not committed yet."""
    folder = tmp_path / "source"
    shutil.copytree(
        ROOT / "cdc_ld", folder / "cdc_ld", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def built_wheel(source):
    # The wheel is built from the source distribution, so that is checked too.
    run(*UV, "build", "--python", sys.executable, cwd=source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    need(shutil.which("git"), "git is not on PATH")
    git = ("git", "-c", "user.name=Test", "-c", "user.email=test@example.org")
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("origin", [built_wheel, git_url])
def test_an_installed_copy_imports_and_serves(origin, source, tmp_path):
    run(*UV, "venv", "--python", sys.executable, "env", cwd=tmp_path)
    shutil.copy(ROOT / "constraints.txt", tmp_path)
    run(*UV, "pip", "install", "-p", "env", "-c", "constraints.txt", origin(source), cwd=tmp_path)
    source.rename(tmp_path / "gone")
    command = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin") / "cdc-ld"

    write_csv(tmp_path / "beds.csv", [record(), record("2", numBedsOcc=130)])
    result = run(command, "import", "beds.csv", "--skip-invalid", cwd=tmp_path)
    assert "1 added" in result.stdout and "row 3: numBedsOcc is 130" in result.stderr

    port = free_port()
    serve, url = [command, "serve", "--port", str(port)], f"http://127.0.0.1:{port}"
    with running(serve, url, "/healthz", ENV, tmp_path):
        for path in (
            *("/", "/hospitals/12345", "/hospitals/12345/records/2020-05-29", "/static/site.css"),
            *("/shapes/daily-record.ttl", "/contexts/cdc-ld.jsonld", "/downloads/records.parquet"),
        ):
            assert requests.get(url + path).status_code == 200, path
        query = {"query": "SELECT ?n { ?r schema:cvdNumBeds ?n }"}
        answer = requests.get(f"{url}/sparql", query, headers={"Accept": "text/csv"})
        assert answer.text.split() == ["n", "125"]
