"""Follows docs/extending.md in a copy of the package.

These parts of the page are steps, and they run in the order of the page:

- "Save this as `FILE`" or "Save it as `FILE`", followed by a block;
- "Make this change to `FILE`", followed by a `diff` block;
- a `sh` block, whose output must equal the `text` block after it.
"""

import importlib
import re
import shlex
import subprocess
import sys

import pytest

from tests.package_copy import PackageCopy
from tests.support import ROOT

PAGE = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
STEP = re.compile(
    r"Save\s(?:this|it)\sas\s`(?P<saved>[^`]+)`:\s*```\w+\n(?P<content>[^`]*)```"
    r"|Make\sthis\schange\sto\s`(?P<changed>[^`]+)`:\s*```diff\n(?P<diff>[^`]*)```"
    r"|```sh\n(?P<commands>[^`]*)```\s*```text\n(?P<output>[^`]*)```"
)


def patched(text, diff):
    for hunk in diff.split("@@\n"):
        lines = hunk.splitlines(keepends=True)
        old = "".join(line[1:] for line in lines if line[0] != "+")
        new = "".join(line[1:] for line in lines if line[0] != "-")
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The copy after every step, and each block of commands with its shown and its real output."""
    copy, outputs = PackageCopy(tmp_path_factory.mktemp("clone")), []
    for step in STEP.finditer(PAGE):
        if step["saved"]:
            copy.write(step["saved"], step["content"])
        elif step["changed"]:
            text = (copy.root / step["changed"]).read_text(encoding="utf-8")
            copy.write(step["changed"], patched(text, step["diff"]))
        else:
            results = [copy.run(*shlex.split(line)[1:]) for line in step["commands"].splitlines()]
            printed = "".join(result.stderr + result.stdout for result in results)
            outputs.append((step["commands"], step["output"], printed))
    return copy, outputs


def test_every_block_is_a_step():
    assert "```" not in STEP.sub("", PAGE)


def test_each_command_prints_what_the_page_shows(followed):
    _, outputs = followed
    assert len(outputs) == 2
    for commands, shown, printed in outputs:
        assert printed == shown, commands


def test_the_new_format_publishes_the_figures_of_its_good_line(followed):
    copy, _ = followed
    query = """SELECT ?id ?day ?beds ?used { ?r schema:cvdFacilityId ?id ;
        schema:cvdCollectionDate ?day ; schema:cvdNumBeds ?beds ; schema:cvdNumBedsOcc ?used }"""
    lines = copy.run("query", query, "--format", "csv").stdout.splitlines()
    assert lines[1:] == ["12345,2020-05-29,125,100"]


def test_the_new_kinds_page_is_where_the_page_says(followed):
    copy, _ = followed
    [path] = re.findall(r"has a page at `(.+?)`", PAGE)
    with copy.serving() as get:
        assert "Nurses on duty" in get(path).text
        assert "Nurses on duty" in get("/hospitals/12345").text


@pytest.mark.slow
@pytest.mark.parametrize("check", [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]])
def test_the_examples_pass_the_linters(followed, check):
    copy, _ = followed
    copy.write("pyproject.toml", (ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    command = [sys.executable, "-m", *check, "cdc_ld"]
    result = subprocess.run(command, cwd=copy.root, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_each_name_that_the_page_takes_from_a_module_is_in_it():
    named = re.findall(r"`(\w+)[^`]*`,?\s(?:from|in)\s`((?:cdc_ld|tests)\.[\w.]+)`", PAGE)
    assert len(named) > 4
    assert [n for n, module in named if not hasattr(importlib.import_module(module), n)] == []
