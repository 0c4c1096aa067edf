"""Applies the number formats under which a stored number is not what a spreadsheet shows.

Formats are written in Excel's codes (ECMA-376 part 1, section 18.8.31).

>>> [shown_text(1, code) for code in ("0%", "000000", '[<5]"<5";0', "#,##0.00")]
['100%', '000001', '<5', None]
"""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?[0-9]+(?:\.[0-9]+)?)\]")
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">": operator.gt,
    ">=": operator.ge,
    "<>": operator.ne,
}
_IMPLIED_CONDITIONS: dict[int, list[tuple[str, float] | None]] = {
    1: [None],
    2: [(">=", 0), None],
    3: [(">", 0), ("<", 0), None],
}
_LITERAL = "L"


@dataclass(frozen=True, slots=True)
class _Section:
    """One of the parts between a format's semicolons."""

    condition: tuple[str, float] | None
    pattern: str
    """One character for each token: its own, or "L" for literal text."""
    texts: tuple[str, ...]
    """The literal text of each token."""


def number_text(number: float) -> str:
    """Return a stored number as text, without the noise of floating point."""
    # A spreadsheet keeps 15 digits. A longer number keeps its exponent, to show the loss.
    text = f"{number:.15G}"
    return f"{Decimal(text):f}" if "E-" in text else text


@lru_cache(maxsize=4096)
def shown_text(number: float, code: str) -> str | None:
    """Return a cell's text if its format changes what the number means, and otherwise None.

    A format that only rounds, groups digits, adds a unit or shows a date gives None. One that
    scales or hides the number gives a text that says so, and that no parser takes for a number.
    """
    section = next((each for each in _sections(code) if _applies(each, number)), None)
    if section is None or re.search("[@bdehmsy]", section.pattern):
        return None
    pattern, literal = section.pattern, "".join(section.texts).strip()
    if not re.search("[0#?G]", pattern.replace("?", "") if number == 0 else pattern):
        if number == 0 and literal.strip("$-\u2013\u2014 ") == "":  # an accountant's zero
            return None
        return literal or f"{number_text(number)} (its format hides it)"
    if "%" in literal:
        return number_text(number * 100 ** pattern.count("%")) + "%"
    if number and (commas := re.search(r"[0#?](,+)(?![0#?,])", pattern)):
        scale = "thousands" if len(commas[1]) == 1 else "millions"
        return f"{number_text(number)} (its format shows it in {scale})"
    is_mask = pattern.count("0") > 1 and not pattern.strip("0#" + _LITERAL)
    if is_mask and number >= 0 and float(number).is_integer() and number < 1e15:
        return _masked(str(int(number)), section)
    return None


def _masked(digits: str, section: _Section) -> str:
    """Return digits placed in a pattern such as `00-0000`, from the right."""
    first = re.search("[0#]", section.pattern)
    assert first
    parts = list(section.texts)
    for index, token in reversed(list(enumerate(section.pattern))):
        if token != _LITERAL:
            taken = digits if index == first.start() else digits[-1:]
            parts[index], digits = taken or token.strip("#"), digits[:-1]
    return "".join(parts).strip()


def _applies(section: _Section, number: float) -> bool:
    if section.condition is None:
        return True
    comparison, bound = section.condition
    return _COMPARISONS[comparison](number, bound)


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[_Section]:
    """Return the sections for numbers, each with its condition, whether written or implied."""
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[:255]):  # Excel's own limit
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    groups = groups[:3]
    if len(groups) > 1 and "@" in groups[-1]:  # the section for text
        groups.pop()
    implied = _IMPLIED_CONDITIONS[len(groups)]
    return [_section(tokens, default) for tokens, default in zip(groups, implied, strict=True)]


def _section(tokens: list[str], condition: tuple[str, float] | None) -> _Section:
    pattern, texts = "", []
    for token in tokens:
        if written := _CONDITION.fullmatch(token):
            condition = (written[1], float(written[2]))
        elif re.fullmatch(r"(?i)\[(h+|m+|s+)\]|[@bdehmsy]|general", token):
            pattern += "G" if token[0] in "Gg" else token.strip("[]")[0].lower()
            texts.append("")
        elif token in "0#?,.%":
            pattern += token
            texts.append("%" if token == "%" else "")
        elif token[0] not in "[_*":  # those are a colour, a currency or padding
            pattern += _LITERAL
            texts.append(token[1:-1] if token[0] == '"' else token[-1])
    return _Section(condition, pattern, tuple(texts))
