"""The docs name everything that a user can reach, and their commands run."""

import json
import re
import shlex

import click
import pytest

from cdc_ld.cli import main
from cdc_ld.settings import SETTINGS
from tests.support import ROOT, record, write_csv

PAGES = {path.name: path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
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


def test_the_readme_lists_every_page_and_no_link_is_dead():
    assert [
        name for name in PAGES if name != "README.md" and f"docs/{name}" not in PAGES["README.md"]
    ] == []
    for name, text in PAGES.items():
        folder = ROOT if name == "README.md" else ROOT / "docs"
        targets = re.findall(r"\]\((?!https?:)([^)#]+)", text)
        assert [target for target in targets if not (folder / target).exists()] == [], name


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
