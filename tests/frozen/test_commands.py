"""Every command, flag, setting and built-in mapping of a recorded release still works."""

import json
import re

import pytest
from click.testing import CliRunner

from cdc_ld import CdcLdError, Site
from cdc_ld.cli import main
from tests.frozen import surface
from tests.frozen.commands import CASES, SERVER_LINES, check
from tests.frozen.workspace import SITE, run, words
from tests.support import ROOT

_HELP = ("-h", "--help")


def as_released(today, released):
    """Return a parameter without what a later release may add: choices, and being optional."""
    kept = dict(today)
    if "choices" in today:
        kept["choices"] = [c for c in released.get("choices", ()) if c in today["choices"]]
    if released.get("required"):
        kept["required"] = True
    return kept


def test_every_command_keeps_its_arguments_and_flags(release):
    commands = surface.commands()
    assert release["commands"].keys() - commands.keys() == set()
    for name, then in release["commands"].items():
        now, count = commands[name], len(then["arguments"])
        arguments = list(map(as_released, now["arguments"], then["arguments"]))
        flags = {f: as_released(now["flags"].get(f, {}), p) for f, p in then["flags"].items()}
        assert {"arguments": arguments, "flags": flags} == then, name
        added = now["arguments"][count:] + [p for f, p in now["flags"].items() if f not in flags]
        assert not any(parameter.get("required") for parameter in added), name


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case)[:70])
def test_a_command_has_the_effect_that_it_had_in_the_release(case, folder):
    check(case, folder)


@pytest.mark.parametrize("flag", _HELP)
def test_the_help_of_every_command_lists_its_flags(release, flag):
    for name, command in release["commands"].items():
        result = CliRunner().invoke(main, [*name.split(), flag])
        assert result.exit_code == 0, name
        assert command["flags"].keys() - set(re.findall(r"-[\w-]+", result.output)) == set(), name


def test_every_recorded_command_flag_and_choice_is_exercised(release):
    lines = [*(line for case in CASES for line in case.lines), *SERVER_LINES]
    used = [f" {' '.join(words(line))} " for line in lines]
    unused = []
    for name, command in release["commands"].items():
        own = [line for line in used if line.startswith(f" {name} " if name else " -")]
        flags = {f: p for f, p in command["flags"].items() if f not in _HELP}
        choices = [f"{f} {choice}" for f, p in flags.items() for choice in p.get("choices", ())]
        wanted = [name, *flags, *choices] if name else flags
        unused += [(name, text) for text in wanted if not any(f" {text} " in u for u in own)]
    assert unused == []


def test_cdc_ld_data_names_the_data_folder(folder):
    result = CliRunner().invoke(main, ["hospital", "list"], env={"CDC_LD_DATA": str(folder / SITE)})
    assert "Tamarisk" in result.output


def test_the_default_data_folder_is_cdc_ld_data(folder, monkeypatch):
    (folder / SITE).rename(folder / "cdc-ld-data")
    monkeypatch.chdir(folder)
    assert "Tamarisk" in CliRunner().invoke(main, ["hospital", "list"]).output


def test_every_built_in_mapping_reads_its_table_whether_named_or_detected(release, folder):
    for name in release["mappings"]:
        for flag in (f"--mapping {name}", ""):
            result = run(folder, f"validate {name}.csv {flag} --add-hospitals --json")
            summary = json.loads(result.stdout)
            counted = "hospitals_added" if name.endswith("directory") else "added"
            assert (result.exit_code, summary[counted]) == (0, 1), (name, flag, summary)


def test_every_setting_is_accepted_in_the_settings_file(release, folder):
    settings = release["settings"] | {"max_columns": 3}
    text = "".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items())
    (folder / SITE / "cdc-ld.toml").write_text(text)
    assert "1 added" in run(folder, "validate nhsn.csv").output
    assert run(folder, "validate day.csv").exit_code == 1  # it has four columns


def test_every_setting_is_read_from_its_environment_variable(release, folder, monkeypatch):
    """A value that is not valid must be refused. Any text is valid for the settings left out."""
    free_text = ("title", "description", "publisher", "host", "endpoint", "yasgui")
    for name in release["settings"].keys() - free_text:
        with monkeypatch.context() as patch:
            patch.setenv(f"CDC_LD_{name.upper()}", "not valid")
            with pytest.raises(CdcLdError, match="not valid"):
                Site(folder / SITE).query("ASK {}")
    about = {f"CDC_LD_{name.upper()}": f"The {name} from outside" for name in free_text[:3]}
    assert run(folder, "release june", **about).exit_code == 0
    described = (folder / SITE / "releases/june/release.json").read_text()
    assert [text for text in about.values() if text not in described] == []


def test_every_setting_keeps_its_documented_default(release):
    """The tests of the docs hold this table to the code."""
    table = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    cells = dict(re.findall(r"^\| `(\w+)` \| `?(.*?)`? \|", table, re.MULTILINE))
    defaults = {name: json.loads(cells[name] or '""') for name in release["settings"]}
    assert defaults == release["settings"]
