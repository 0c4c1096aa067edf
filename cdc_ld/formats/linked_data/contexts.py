"""Puts known JSON-LD contexts inline, and refuses those that would crash or stall the parser."""

import re
from typing import Any

from cdc_ld.formats.guards import MAX_DEPTH, MAX_IRI_LENGTH, too_deep
from cdc_ld.kinds.vocabulary import CONTEXT
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.fields import SCHEMA_IRI
from cdc_ld.model.problems import quoted
from cdc_ld.model.vocabulary import PREFIXES

_SCHEMA_ORG = re.compile(
    r"https?://(www\.)?schema\.org(/|/docs/jsonldcontext\.json(ld)?|/version/[\w.]+/[\w.-]+)?"
)
_SCHEMA_CONTEXT = {
    **PREFIXES,
    "@vocab": SCHEMA_IRI,
    "id": "@id",
    "type": "@type",
    **{name: {"@type": "@id"} for name in ("url", "sameAs")},
}
_MAX_CHAIN = 16
_HARMLESS_COPIES, _MAX_COPIES_PER_CHARACTER = 2_000_000, 3


class Contexts:
    """The contexts of one document.

    The parser copies every term in scope each time that it applies a context. So a small document
    can cost it hours, and this class counts those copies.
    """

    def __init__(self, name: str, size: int) -> None:
        self._name = name
        self._copies_left = max(_HARMLESS_COPIES, size * _MAX_COPIES_PER_CHARACTER)
        self._buffered_left = max(_HARMLESS_COPIES, size)
        self._relative_length = 0
        self._scoped: dict[str, tuple[int, int]] = {}
        """For each term with a context of its own, the most contexts and terms that it applies."""

    def resolve(self, value: Any, depth: int = 0, terms: int = 0) -> None:
        """Check a JSON value, and replace its known contexts. `terms` are in scope already."""
        if depth > MAX_DEPTH:
            raise too_deep(self._name)
        self._buffered_left -= depth * len(value)  # the parser copies a value at each level
        if self._buffered_left < 0:
            raise self._too_large("too many of its values are nested deeply. Flatten it.")
        if isinstance(value, list):
            for member in value:
                if isinstance(member, dict | list):
                    self.resolve(member, depth + 1, terms)
            return
        if "@context" in value:
            terms = self._apply(*self._inline(value, depth + 1), terms)
        if self._scoped:
            terms = self._apply_scoped(value, terms)
        for key, member in value.items():
            if isinstance(member, dict | list) and key != "@context":
                self.resolve(member, depth + 1, terms)

    def _apply_scoped(self, node: dict[str, Any], terms: int) -> int:
        """Count the contexts that a node's keys and types bring. Any text may be a type."""
        for key, value in node.items():
            members = value if isinstance(value, list) else [value]
            if key in self._scoped:
                terms = self._apply(*self._scoped[key], terms, times=_size(value))
            for member in members:
                if isinstance(member, str) and member in self._scoped:
                    terms = self._apply(*self._scoped[member], terms)
        return terms

    def _apply(self, contexts: int, own_terms: int, terms: int, times: int = 1) -> int:
        """Count the copies for applying contexts, and return the number of terms then in scope."""
        self._copies_left -= times * contexts * (terms + own_terms)
        if self._copies_left < 0:
            raise self._too_large(
                "its contexts are applied too often, for their size. Give one context at the top "
                "of the file."
            )
        return terms + own_terms

    def _inline(self, holder: dict[str, Any], depth: int) -> tuple[int, int]:
        """Replace an object's known contexts. Return how many it has, and how many terms."""
        if depth > MAX_DEPTH:
            raise too_deep(self._name)
        given = holder["@context"]
        parts = list(given) if isinstance(given, list) else [given]
        contexts, terms = len(parts), 0
        for index, part in enumerate(parts):
            if isinstance(part, str):
                part = parts[index] = self._known(part)
            elif isinstance(part, dict):
                if "@import" in part:
                    part |= self._known(str(part.pop("@import"))) | part
                contexts += self._check_terms(part, depth)
            elif part is not None:
                raise self._invalid("a context is no object, URL or null")
            terms += len(part or ())
        holder["@context"] = parts if isinstance(given, list) else parts[0]
        return contexts, terms

    def _known(self, url: str) -> dict[str, Any]:
        if _SCHEMA_ORG.fullmatch(url):
            return _SCHEMA_CONTEXT
        if url.endswith("/contexts/cdc-ld.jsonld"):
            return CONTEXT
        raise UnreadableError(
            self._name,
            "unsupported-content",
            f"the context {quoted(url)} would have to be fetched, which cdc-ld never does. "
            'Use "https://schema.org", or write the context into the file.',
        )

    def _check_terms(self, context: dict[str, Any], depth: int) -> int:
        """Check the definitions in one context, and return the number of contexts inside it."""
        needs, inner = {}, 0
        for term, definition in context.items():
            members = definition if isinstance(definition, dict) else {"@id": definition}
            texts = [term, *(text for text in members.values() if isinstance(text, str))]
            if term in ("@base", "@vocab") and ":" not in texts[-1]:  # it extends the one before
                self._relative_length += sum(map(len, texts[1:]))
            if max(self._relative_length, *map(len, texts)) > MAX_IRI_LENGTH:
                raise self._too_large(
                    f"a term of its context has more than {MAX_IRI_LENGTH:,} characters."
                )
            names = {*texts, *(text.partition(":")[0] for text in texts)}
            needs[term] = {name for name in names if name in context and name != term}
            if "@context" in members:
                contexts, terms = self._inline(members, depth + 2)
                most = self._scoped.get(term, (0, 0))
                self._scoped[term] = max(contexts, most[0]), max(terms, most[1])
                inner += contexts
            self.resolve([v for key, v in members.items() if key != "@context"], depth + 1)
        # The parser defines a term by recursion into those that it needs. Each round here removes
        # the terms that need no other. The parser itself reports a short circle.
        for _ in range(_MAX_CHAIN):
            needs = {term: own for term, own in needs.items() if any(map(needs.__contains__, own))}
        if len(needs) > _MAX_CHAIN:
            raise self._too_large(
                f"the terms of its context are nested: they define each other in a chain of more "
                f"than {_MAX_CHAIN}."
            )
        return inner

    def _too_large(self, reason: str) -> UnreadableError:
        return UnreadableError(self._name, "too-large", reason)

    def _invalid(self, reason: str) -> UnreadableError:
        return UnreadableError(
            self._name, "invalid-syntax", f"this is not valid JSON-LD: {reason}."
        )


def _size(value: Any) -> int:
    """Return the number of values under a key. The key's context is applied to each."""
    if isinstance(value, dict):  # it may be a list, a set or a map
        return (
            1 + sum(_size(each) for each in value.values() if isinstance(each, list)) + len(value)
        )
    return sum(map(_size, value)) if isinstance(value, list) else 1
