"""Makes a folder with the frozen site and the input files, and runs command lines in it."""

import shlex
import tarfile
import tomllib
from contextlib import chdir
from pathlib import Path

from click.testing import CliRunner

from cdc_ld.cli import main

HERE = Path(__file__).parent
INPUTS = tomllib.loads((HERE / "inputs.toml").read_text(encoding="utf-8"))
SITE = "format-1"
"""The name of the frozen site's folder. The site has every kind of report, and a release."""
BASE_PATH = "/capacity"


def unpack(folder):
    """Put the frozen site and the input files in `folder`, and return the site's path."""
    with tarfile.open(HERE / "format-1.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    for name, text in INPUTS.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / SITE


def words(line):
    """Split a command line. A line that names no data folder gets the frozen site's."""
    given = shlex.split(line)
    return given if "--data" in given or given[0].startswith("-") else [*given, "--data", SITE]


def run(folder, line, **env):
    """Run a command line in this process, with `folder` as the working directory."""
    with chdir(folder):
        return CliRunner().invoke(main, words(line), env=env, catch_exceptions=False)
