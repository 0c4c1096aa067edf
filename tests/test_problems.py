"""A problem has the same code for every caller, and advice that the caller can follow."""

import ast
import json
import re

import pytest

from tests.formats.have.samples import document, hospital
from tests.support import ROOT

HEADER = "facilityId,collectionDate,numBeds,numBedsOcc\n"
NO_ID = "collectionDate,numBeds\n2020-05-29,125\n"
FILES = {
    "exceeds-capacity": HEADER + "1,2020-05-29,10,11\n",
    "out-of-range": HEADER + "1,2020-05-29,10,-1\n",
    "invalid-value": HEADER + "1,2020-05-29,ten,1\n",
    "missing-value": HEADER + "1,2020-05-29,,1\n",
    "conflicting-reports": HEADER + "1,2020-05-29,10,1\n1,2020-05-29,10,2\n",
    "invalid-hospital-id": HEADER + "1.2E+11,2020-05-29,10,1\n",
    "ragged-row": HEADER + "1,2020-05-29,10,1,7\n",
    "date-order-conflict": HEADER + "1,13/5/2020,10,1\n1,5/14/2020,10,1\n",
    "no-data": HEADER,
    "unknown-layout": "colour,size\nred,3\n",
    "unknown-format": "%PDF-1.7\n",
    "invalid-syntax": document(hospital())[:-5],
    "unknown-hospital": NO_ID,
}


@pytest.fixture
def problems(cli, site, client, bearer, tmp_path):
    """The problems of one file, as each caller is given them."""

    def run(content, **options):
        file = tmp_path / "file.txt"
        file.write_text(content)
        flags = [word for name, v in options.items() for word in (f"--{name}".replace("_", "-"), v)]
        parameters = {name.replace("_", "-"): value for name, value in options.items()}
        posted = client.post(
            "/submissions", data=content, headers=bearer(), query_string=parameters
        )
        return {
            "command line": json.loads(cli("validate", file, "--json", *flags).stdout)["problems"],
            "Python": [problem.as_json() for problem in site.validate(file, **options).problems],
            "HTTP": posted.json["problems"],
        }

    return run


@pytest.mark.parametrize("code", FILES)
def test_every_caller_gets_the_code_of_the_cause(problems, code):
    for caller, found in problems(FILES[code]).items():
        assert {problem["code"] for problem in found} == {code}, caller


@pytest.mark.parametrize(
    ("content", "spellings"),
    [
        (NO_ID, ["--hospital ID", 'hospital="ID"', "parameter hospital=ID"]),
        (
            HEADER.replace(",", ";") + "1;5/6/2020;10;1\n",
            ["--date-order dmy", 'date_order="dmy"', "parameter date-order=dmy"],
        ),
    ],
)
def test_advice_spells_an_option_as_the_caller_would(problems, content, spellings):
    for (caller, [problem]), spelling in zip(problems(content).items(), spellings, strict=True):
        assert spelling in problem["message"], caller
        assert ("--" in problem["message"]) == (caller == "command line")


def test_the_advice_works_when_it_is_followed(problems):
    assert list(problems(NO_ID, hospital="1").values()) == [[], [], []]


def test_no_message_outside_the_command_line_spells_a_flag():
    flag = re.compile(r"(?<![\w-])--[a-z]{2}")
    spelled = [
        (path.name, node.value)
        for path in (ROOT / "cdc_ld").rglob("*.py")
        if "cli" not in path.relative_to(ROOT).parts
        for node in messages_in(ast.parse(path.read_text(encoding="utf-8")))
        # A whole command can be followed by anyone who has a shell.
        if flag.search(re.sub(r"`cdc-ld [^`]*`?", "", node.value))
    ]
    assert spelled == []


def messages_in(tree):
    """The string literals of a module, other than its docstrings."""
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [n for n in constants if isinstance(n.value, str) and id(n) not in docstrings]
