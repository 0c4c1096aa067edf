"""Turns a header into the concepts that its words stand for. `vocabulary.toml` lists the words."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

_MAX_LENGTH = 200
_MAX_PHRASE = 5
_CASE_CHANGE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(<|under|below) ?18\b|(<=|≤) ?1[78]\b|\b0 ?(-|to) ?17\b", " child "),
        (r"(>=?|≥|over) ?18\b|> ?17\b|\b18 ?(\+|plus|(and|or) (over|older))", " adult "),
        (r"\b(aged?|years?|yrs?)\b(?= +(child|adult))|((?<=child)|(?<=adult)) +(years?|yrs?)", ""),
        # In Spanish, "no" negates. Elsewhere it is short for "number".
        (r"\b(camas?|uci|pacientes|\w+ad[oa]s|disponibles?|libres?|totales) no\b", r"\1 non"),
        (r"\bno (covid\b.*\b(camas?|uci|pacientes|\w+ad[oa]s))\b", r"non \1"),
        (r"(covid(.?19)?) ?\+", r"\1 confirmed "),
        (r"\b\d\d?(:\d\d)? ?[ap]m\b|\b\d\d?:\d\d\b|\b0\d00\b|\b2359\b", " "),  # a time of day
        (r"[(\[]\d[)\]]", " "),  # a footnote's number
    )
]


@dataclass(frozen=True, slots=True)
class Words:
    """The concepts in a text, and its words that the vocabulary lacks."""

    concepts: frozenset[str]
    unknown: tuple[str, ...]

    def has(self, *concepts: str) -> bool:
        """Return whether the text has any of these concepts."""
        return not self.concepts.isdisjoint(concepts)

    def adding(self, *concepts: str) -> "Words":
        """Return the words with these concepts too."""
        return Words(self.concepts.union(concepts), self.unknown)


def tokens(text: str) -> list[str]:
    """Return a text's words and numbers, in lower case and without accents."""
    decomposed = unicodedata.normalize("NFKD", text[:_MAX_LENGTH])
    plain = "".join(c for c in decomposed if not unicodedata.combining(c))
    plain = _CASE_CHANGE.sub(" ", plain).casefold().replace("_", " ")
    for pattern, replacement in _REWRITES:
        plain = pattern.sub(replacement, plain)
    return re.findall(r"[^\W\d]+|\d+|[%<>]", plain)


def squashed(text: str) -> str:
    """Return a text's letters and digits, so that `Facility_ID` and `facility id` are equal."""
    return "".join(tokens(text.replace("#", " no ")))


@cache
def _phrases() -> dict[str, list[str]]:
    table = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text(encoding="utf-8"))
    return {
        squashed(phrase): concepts.split()
        for concepts, phrases in table.items()
        for phrase in phrases.split(",")
    }


@lru_cache(maxsize=4096)
def words(text: str) -> Words:
    """Return the concepts and the unknown words of a text."""
    phrases, rest = _phrases(), tokens(text)
    concepts: set[str] = set()
    unknown = []
    while rest:
        known = (n for n in range(_MAX_PHRASE, 0, -1) if "".join(rest[:n]) in phrases)
        length = next(known, 1)
        parts = _split("".join(rest[:length]))
        if parts is None:
            unknown.append(rest[0])
        concepts.update(concept for part in parts or () for concept in phrases[part])
        rest = rest[length:]
    return Words(frozenset(concepts), tuple(unknown))


@lru_cache(maxsize=4096)
def _split(word: str) -> tuple[str, ...] | None:
    """Return the known phrases that were run together in a word, as in `TOTALBEDS`, or None."""
    if word in _phrases():
        return (word,)
    for cut in range(len(word) - 3, 2, -1):
        if word[:cut] in _phrases() and (rest := _split(word[cut:])):
            return (word[:cut], *rest)
    return None
