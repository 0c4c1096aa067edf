"""The docs name everything that a user can reach, and their commands run."""

import json
import re
import shlex
from typing import get_args

import click
import pytest

from cdc_ld.cli import main
from cdc_ld.export import EXPORT_FORMATS
from cdc_ld.formats.registry import FORMATS
from cdc_ld.model.codes import ProblemCode
from cdc_ld.settings import SETTINGS
from tests.support import ROOT, record, write_csv

PATHS = {path.name: path for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]}
PAGES = {name: path.read_text(encoding="utf-8") for name, path in PATHS.items()}
MANUAL = "\n".join(PAGES.values())


def commands(group=main):
    for name, command in group.commands.items():
        yield name, command
        if isinstance(command, click.Group):
            yield from commands(command)


def test_every_command_and_flag_is_documented():
    listed = PAGES["commands.md"]
    assert [
        name for name, _ in commands() if not re.search(rf"`(cdc-ld (\w+ )?)?{name}\b", listed)
    ] == []
    flags = {
        max(p.opts, key=len) for _, c in commands() for p in c.params if isinstance(p, click.Option)
    }
    assert [flag for flag in sorted(flags) if not re.search(rf"{flag}(?![\w-])", MANUAL)] == []


def test_every_setting_is_in_the_table_with_its_default():
    documented = dict(
        re.findall(r"^\| `(\w+)` \| `?(.*?)`? \|", PAGES["settings.md"], re.MULTILINE)
    )
    defaults = {
        name: json.dumps(s.default) if s.default != "" else "" for name, s in SETTINGS.items()
    }
    assert documented == defaults


def test_every_route_is_documented(client):
    def is_documented(rule):
        parts = re.split(r"<[^>]+>", re.sub(r"(/index)?\.<any.*suffix>$", "", rule).rstrip("/"))
        return re.search(r"[^/\s`]+".join(map(re.escape, parts)), MANUAL)

    rules = {rule.rule for rule in client.application.url_map.iter_rules()}
    assert [rule for rule in sorted(rules) if not is_documented(rule)] == []


def test_every_problem_code_is_documented_once():
    documented = re.findall(r"^\| `([a-z-]+)` \|", PAGES["problems.md"], re.MULTILINE)
    assert sorted(documented) == sorted(get_args(ProblemCode))


def test_every_input_and_export_format_is_documented():
    names = [*FORMATS, *EXPORT_FORMATS]
    assert [name for name in names if f"`{name}`" not in PAGES["importing.md"]] == []


def test_the_readme_lists_every_page():
    links = [f"({path.relative_to(ROOT).as_posix()})" for path in PATHS.values()]
    assert [link for link in links if link not in PAGES["README.md"]] == ["(README.md)"]


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", sorted(PAGES))
def test_no_link_is_dead(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = PATHS[page].parent / file if file else PATHS[page]
        assert target.exists(), file
        assert not anchor or anchor in anchors(PAGES[target.name]), (file, anchor)


def test_every_source_file_that_the_architecture_names_exists():
    names = re.findall(r"`([\w/]+\.py)`", PAGES["architecture.md"])
    assert len(names) > 10
    assert [n for n in names if not ((ROOT / n).exists() or (ROOT / "cdc_ld" / n).exists())] == []


@pytest.mark.parametrize(
    "page", ["README.md", "history.md", "hospitals.md", "site.md", "storage.md", "submitting.md"]
)
def test_the_commands_of_a_page_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "beds.csv", [record(), record(collectionDate="2020-05-30")])
    write_csv(
        tmp_path / "directory.csv",
        [{"facilityId": "1", "facilityName": "Elm", "facilityState": "NY"}],
    )
    if page not in ("README.md", "hospitals.md", "site.md"):  # these start from nothing
        cli("import", "beds.csv")
    blocks = "".join(re.findall(r"```sh\n(.*?)```", PAGES[page], re.DOTALL))
    lines = re.findall(r"^cdc-ld (?!serve)(.*)", blocks, re.MULTILINE)
    assert lines
    for line in lines:
        result = cli(*shlex.split(line, comments=True))
        assert result.exit_code == 0, (line, result.output)
