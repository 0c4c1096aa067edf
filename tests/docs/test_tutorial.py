"""Follows docs/tutorial.md as a reader would, and compares what it shows with what happens.

The tutorial is the script. These parts of it are steps, and they run in the order of the page:

- a `sh` block, whose output must equal the `text` block after it (or be empty, if there is none);
- "Save this as `FILE`", followed by a block;
- "In `FILE`, change `OLD` to `NEW`";
- a table row that starts with a page's URL. The page must show each bold phrase of the row.
"""

import csv
import re
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack

import lxml.html
import pytest
import requests

from tests.support import BASE, COMMAND, ROOT, environment, free_port, running

TUTORIAL = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
STEP = re.compile(
    r"```sh\n(?P<commands>[^`]*)```(?:\s*```text\n(?P<output>[^`]*)```)?"
    r"|Save this as `(?P<saved>[^`]+)`[^`]*```\w+\n(?P<content>[^`]*)```"
    r"|In `(?P<edited>[^`]+)`, change `(?P<old>[^`]+)` to `(?P<new>[^`]+)`"
    rf"|^\| <{BASE}(?P<path>[^>]*)> \|(?P<description>.*)",
    re.MULTILINE,
)
# Installing takes too long for this test. tests/test_install.py installs the package.
INSTALL, *STEPS = STEP.finditer(TUTORIAL)


class Reader:
    """Carries out steps in a temporary home folder, and keeps what the steps really gave."""

    def __init__(self, home, servers):
        self.home = home
        self.folder = home / "repository"
        self.servers = servers
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.env = environment(port=self.port)
        if sys.dont_write_bytecode:  # Without a cache, every command compiles the package again.
            self.env |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(home / "cache")}
        self.outputs = []  # (commands, output in the tutorial, real output)
        self.pages = []  # (path, bold phrases in the tutorial, real text)
        shutil.copytree(ROOT / "examples", self.folder / "examples")

    def follow(self, step):
        if step["commands"]:
            shown = step["output"] or ""
            lines = step["commands"].replace("\\\n", "").splitlines()
            printed = "".join(self.run(line, must_fail="error:" in shown) for line in lines)
            self.outputs.append((step["commands"], shown, printed))
        elif step["saved"]:
            (self.folder / step["saved"]).write_text(step["content"], encoding="utf-8")
        elif step["edited"]:
            file = self.folder / step["edited"]
            text = file.read_text(encoding="utf-8")
            assert text.count(step["old"]) == 1, step[0]
            file.write_text(text.replace(step["old"], step["new"]), encoding="utf-8")
        else:
            phrases = re.findall(r"\*\*(.+?)\*\*", step["description"])
            self.pages.append((step["path"], phrases, self.visible_text(step["path"])))

    def run(self, line, must_fail):
        program, *arguments = [word.replace("~", str(self.home)) for word in shlex.split(line)]
        if program == "cd":
            self.folder /= arguments[0]
            return ""
        command = [*(COMMAND if program == "cdc-ld" else [program]), *arguments]
        if arguments[0] == "serve":
            server = running(command, self.url, "/healthz", self.env, self.folder)
            self.servers.enter_context(server)
            return ""
        result = subprocess.run(
            command, cwd=self.folder, env=self.env, capture_output=True, text=True, timeout=120
        )
        assert result.returncode == (1 if must_fail else 0), (line, result.stderr)
        return result.stderr + result.stdout

    def visible_text(self, path):
        response = requests.get(self.url + path, timeout=60)
        response.raise_for_status()
        texts = lxml.html.fromstring(response.text).xpath("//main//text()[not(ancestor::script)]")
        return " ".join(" ".join(texts).split())

    def rows(self):
        """The rows of the reader's CSV files, after the corrections."""
        files = sorted(self.folder.glob("*.csv"))
        return [row for file in files for row in csv.DictReader(file.read_text().splitlines())]


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    """A reader at the end of the tutorial, with the server still running."""
    with ExitStack() as servers:
        reader = Reader(tmp_path_factory.mktemp("home"), servers)
        for step in STEPS:
            reader.follow(step)
        yield reader


def icu_peaks(rows):
    """The answer to the tutorial's question, calculated without cdc-ld."""
    occupied = defaultdict(list)
    for row in rows:
        occupied[row["facilityName"]].append(int(row["numICUBedsOcc"]))
    return [[name, str(len(days)), str(max(days))] for name, days in sorted(occupied.items())]


def test_every_block_is_a_step_or_the_start_of_the_example_file():
    [excerpt] = re.findall(r"```\w*\n(.*?)```", STEP.sub("", TUTORIAL), re.DOTALL)
    assert (ROOT / "examples/beds.csv").read_text().startswith(excerpt)


def test_the_install_commands_are_those_of_the_readme():
    assert "pip install" in INSTALL["commands"]
    assert INSTALL["commands"] in (ROOT / "README.md").read_text(encoding="utf-8")


def test_each_command_prints_what_the_tutorial_shows(reader):
    for commands, shown, printed in reader.outputs:
        assert printed == shown, commands


def test_each_page_shows_what_the_tutorial_says(reader):
    assert len(reader.pages) == TUTORIAL.count(f"| <{BASE}") > 0
    for path, phrases, text in reader.pages:
        assert phrases, path
        assert [phrase for phrase in phrases if phrase not in text] == [], (path, text)


def test_the_final_totals_are_the_sums_of_the_last_day_in_the_files(reader):
    rows = reader.rows()
    last_day = max(row["collectionDate"] for row in rows)

    def total(column):
        return sum(int(row[column]) for row in rows if row["collectionDate"] == last_day)

    for beds in ("numBeds", "numICUBeds"):
        assert f"**{total(beds + 'Occ')} of {total(beds)}**" in TUTORIAL


def test_the_static_build_names_the_hospital_by_its_public_iri(reader):
    [iri] = re.findall(r"IRI is now `(.+?)`", TUTORIAL)
    page = reader.folder / "public/hospitals/example-1/index.html"
    assert f'"{iri}"' in page.read_text(encoding="utf-8")


def test_the_answer_in_the_tutorial_agrees_with_the_files(reader):
    [answer] = [shown for commands, shown, _ in reader.outputs if "cdc-ld query" in commands]
    _header, _rule, *lines = answer.splitlines()
    assert [re.split(r" {2,}", line) for line in lines] == icu_peaks(reader.rows())


def test_the_endpoint_gives_the_same_answer(reader):
    [query] = reader.folder.glob("*.rq")
    parameters = {"query": query.read_text(), "format": "csv"}
    response = requests.get(f"{reader.url}/sparql", params=parameters, timeout=60)
    _header, *rows = csv.reader(response.text.splitlines())
    assert rows == icu_peaks(reader.rows())
