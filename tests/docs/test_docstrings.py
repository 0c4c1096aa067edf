"""The docstrings that ruff does not ask for: those of private classes, and the API's arguments."""

import ast
import inspect
import re

import pytest

from cdc_ld import Site, create_app
from tests.support import ROOT


def test_every_class_has_a_docstring():
    undocumented = [
        f"{path.relative_to(ROOT)}: {node.name}"
        for path in (ROOT / "cdc_ld").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert undocumented == []


@pytest.mark.parametrize(
    "function", [Site.__init__, Site.publish, Site.validate, Site.query, create_app]
)
def test_the_python_api_documents_every_argument(function):
    documented = re.findall(r"^ +\*{0,2}(\w+): ", inspect.getdoc(function), re.MULTILINE)
    arguments = set(inspect.signature(function).parameters) - {"self"}
    assert arguments and arguments <= set(documented)
