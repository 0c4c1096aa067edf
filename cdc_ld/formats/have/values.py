"""Matches a hospital's elements to the dictionary, and keeps account of those that are left."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

from cdc_ld.formats.xml import Element, local_name
from cdc_ld.kinds.status.concepts import ConceptScheme
from cdc_ld.kinds.status.report import StatusValue
from cdc_ld.kinds.status.terms import StatusElement
from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.numbers import parse_count
from cdc_ld.model.problems import Problem, Severity, SourceLocation, quoted
from cdc_ld.model.text import clean_text

Path = tuple[str, ...]
"""Plain names, without the wrappers."""
Values = dict[str, StatusValue]

# The versions differ in these, and producers leave them out.
_WRAPPER = re.compile(
    r"organization(information|location|geolocation)?|where|emstraffic|triagecount|offload"
    r"|\w+indicator"
)
# The draft's own diagram and examples spell these differently from its dictionary.
_RENAMED = {
    "organziationgeolocation": "organizationgeolocation",
    "locationpostalcountyid": "locationpostalcodeid",
    "hospitalbedcapacity": "hospitalbedcapacitystatus",
    "emsoffloadambulance": "emsambulancestatus",
    "emsoffloadairtransport": "emsairtransportstatus",
}
_TRUTHS = {
    **dict.fromkeys(("true", "1", "yes", "available"), True),
    **dict.fromkeys(("false", "0", "no", "notavailable", "unavailable"), False),
}
_MAX_NAMED = 20


@lru_cache(maxsize=1024)
def _plain(name: str) -> str:
    name = name.lower().replace("organisation", "organization").removesuffix("subtype")
    return _RENAMED.get(name, name)


def plain_name(element: Element) -> str:
    """Producers mistype namespaces and letter case, so neither counts."""
    return _plain(local_name(element))


def plain_path(path: str) -> Path:
    names = tuple(map(_plain, path.split("/")))
    # Only its wrapper tells a comment on traffic from one on the department.
    if names[-2:] == ("emstraffic", "commenttext"):
        return names
    return tuple(name for name in names if not _WRAPPER.fullmatch(name))


def own_text(element: Element) -> str:
    """The draft's Surgery has a value as well as children."""
    pieces = [element.text or "", *(child.tail or "" for child in element)]
    return " ".join(clean_text(" ".join(pieces)).split())


def descendants(parent: Element, above: str = "") -> Iterator[tuple[str, Element]]:
    """Each with its path as written."""
    for child in parent:
        path = above + local_name(child)
        yield path, child
        yield from descendants(child, f"{path}/")


def _squeezed(text: str) -> str:
    return re.sub(r"[\s/_-]", "", text.lower())


@lru_cache(maxsize=32)
def _spellings(scheme: ConceptScheme) -> Mapping[str, StatusValue]:
    return {
        _squeezed(spelling): concept
        for concept in scheme.concepts
        for spelling in (concept.standard, concept.draft, _bare(concept.name, scheme))
        if spelling
    }


def _bare(name: str, scheme: ConceptScheme) -> str:
    return name.removeprefix(scheme.name.removesuffix("Scheme"))


class HospitalElements:
    """One <Hospital>. Whatever is taken from it is ticked off, and its problems are gathered."""

    def __init__(self, hospital: Element, file: str) -> None:
        self.location = SourceLocation(file, part=f"line {hospital.sourceline}")
        self.problems: list[Problem] = []
        self._all = list(descendants(hospital))
        self._taken: set[Element] = set()
        self.by_path: dict[Path, list[Element]] = {}
        for path, element in self._all:
            self.by_path.setdefault(plain_path(path), []).append(element)

    def at(self, *paths: str) -> list[Element]:
        return [each for path in paths for each in self.by_path.get(plain_path(path), ())]

    def take(self, element: Element) -> str:
        self._taken.add(element)
        return own_text(element)

    def note(self, severity: Severity, code: ProblemCode, element: Element, message: str) -> None:
        location = SourceLocation(self.location.file, part=f"line {element.sourceline}")
        value = own_text(element) or None
        self.problems.append(location.problem(severity, code, message, local_name(element), value))

    def value(self, term: StatusElement, element: Element) -> StatusValue | None:
        """None for a blank. What does not fit the type stays text, for the shapes to refuse."""
        text = self.take(element)
        if not text:
            return None
        if term.scheme:
            return _spellings(term.scheme).get(_squeezed(text), text)
        if term.type == "boolean":
            return _TRUTHS.get(_squeezed(text), text)
        if term.type == "count":
            try:
                return parse_count(text)
            except ValueError as error:
                self.note(
                    "error",
                    "invalid-value",
                    element,
                    f"{local_name(element)} {quoted(text)} {error}.",
                )
                return None
        return (text,) if term.type == "texts" else text

    def keep(self, values: Values, term: StatusElement, elements: Iterable[Element]) -> None:
        for element in elements:
            value = self.value(term, element)
            if value is None:
                continue
            earlier = values.setdefault(term.name, value)
            if isinstance(earlier, tuple) and isinstance(value, tuple):
                values[term.name] = tuple(sorted({*earlier, *value}))
            elif earlier != value:
                self.note(
                    "error",
                    "multiple-values",
                    element,
                    f"{local_name(element)} is given twice, with different values. Keep only the "
                    "one that is right.",
                )

    def note_the_rest(self) -> None:
        rest = {
            path: element
            for path, element in reversed(self._all)
            if element not in self._taken and (own_text(element) or _has_only_attributes(element))
        }
        named = list(reversed(rest.items()))
        for path, element in named[:_MAX_NAMED]:
            location = SourceLocation(self.location.file, part=f"line {element.sourceline}")
            self.problems.append(
                location.warning("not-published", f"{path} is not kept.", local_name(element))
            )
        if further := [local_name(element) for _, element in named[_MAX_NAMED:]]:
            self.problems.append(
                self.location.warning("not-published", f"nor are these kept: {', '.join(further)}.")
            )


def _has_only_attributes(element: Element) -> bool:
    return not len(element) and any(not str(name).endswith("}nil") for name in element.attrib)
