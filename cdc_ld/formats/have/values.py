"""Looks up the elements of one <Hospital>, parses their values, and tracks which were read."""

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
"""An element's path, in the form in which paths are compared."""
Values = dict[str, StatusValue]
"""Parsed values, by the name of their `StatusElement`."""

# Wrapper elements, which paths ignore: they differ between versions, and producers omit them.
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
_BOOLEANS = {
    **dict.fromkeys(("true", "1", "yes", "available"), True),
    **dict.fromkeys(("false", "0", "no", "notavailable", "unavailable"), False),
}
_NO_ANSWERS = ("unknown", "unk", "notknown", "notreported", "unspecified", "notapplicable", "na")
_COMMENT_FOR = {
    **dict.fromkeys(("eocStatus", "eocPlan", "deconStatus", "morgueStatus"), "facilityComment"),
    **dict.fromkeys(("staffing", "facilitySupplies", "clinicalSupplies"), "resourcesComment"),
    "traumaLevel": "serviceComment",
}
"""The comment that keeps a value which is not in HAVE's list, by the name of the value's element.

The status board shows the other elements, and without one a closed hospital could look open.
"""
_MAX_UNREAD_WARNINGS = 20


@lru_cache(maxsize=1024)
def _normalize(name: str) -> str:
    name = name.lower().replace("organisation", "organization").removesuffix("subtype")
    return _RENAMED.get(name, name)


def normalized_name(element: Element) -> str:
    """Return an element's name in lower case, with no namespace and in one standard spelling.

    Producers mistype namespaces and letter case, so both are ignored.
    """
    return _normalize(local_name(element))


def normalized_path(path: str) -> Path:
    """Return a path such as "A/B/C" as normalized names, without the wrapper elements.

    Producers confuse singular and plural, as in HospitalResourceStatus, so each "s" is dropped.
    """
    names = tuple(map(_normalize, path.split("/")))
    # Keep this wrapper: without it, a comment on EMS traffic looks like one on the department.
    if names[-2:] != ("emstraffic", "commenttext"):
        names = tuple(name for name in names if not _WRAPPER.fullmatch(name))
    return tuple(name.replace("s", "") for name in names)


def own_text(element: Element) -> str:
    """Return the text directly inside an element, with white space collapsed.

    This includes text between its children, because the draft's <Surgery> has both.
    """
    pieces = [element.text or "", *(child.tail or "" for child in element)]
    return " ".join(clean_text(" ".join(pieces)).split())


def descendants(parent: Element, above: str = "") -> Iterator[tuple[str, Element]]:
    """Yield each descendant of `parent` with its path, as the document spells it."""
    for child in parent:
        path = above + local_name(child)
        yield path, child
        yield from descendants(child, f"{path}/")


def _value_key(text: str) -> str:
    return re.sub(r"[\s/_-]", "", text.lower())


@lru_cache(maxsize=32)
def _spellings(scheme: ConceptScheme) -> Mapping[str, StatusValue]:
    """Return a scheme's concepts, by the `_value_key` of each accepted spelling."""
    return {
        _value_key(spelling): concept
        for concept in scheme.concepts
        for spelling in (
            concept.standard,
            concept.draft,
            _without_scheme_prefix(concept.name, scheme),
        )
        if spelling
    }


def _without_scheme_prefix(name: str, scheme: ConceptScheme) -> str:
    return name.removeprefix(scheme.name.removesuffix("Scheme"))


class HospitalElements:
    """The elements of one <Hospital>, with a record of which were read and of the problems."""

    def __init__(self, hospital: Element, file: str) -> None:
        self.location = SourceLocation(file, part=f"line {hospital.sourceline}")
        self.problems: list[Problem] = []
        self._all = list(descendants(hospital))
        self._taken: set[Element] = set()
        self.by_path: dict[Path, list[Element]] = {}
        for path, element in self._all:
            self.by_path.setdefault(normalized_path(path), []).append(element)

    def at(self, *paths: str) -> list[Element]:
        """Return the elements at any of these paths. Paths are compared in normalized form."""
        return [each for path in paths for each in self.by_path.get(normalized_path(path), ())]

    def take(self, element: Element) -> str:
        """Mark an element as read, and return its text."""
        self._taken.add(element)
        return own_text(element)

    def add_problem(
        self, severity: Severity, code: ProblemCode, element: Element, message: str
    ) -> None:
        """Record a problem at an element's line."""
        location = SourceLocation(self.location.file, part=f"line {element.sourceline}")
        value = own_text(element) or None
        self.problems.append(location.problem(severity, code, message, local_name(element), value))

    def value(self, term: StatusElement, element: Element) -> StatusValue | None:
        """Mark an element as read, and return its parsed value, or None if it is blank.

        An unknown code or boolean stays text. An invalid count is recorded as an error, and gives
        None.
        """
        text = self.take(element)
        if not text:
            return None
        if term.scheme:
            return _spellings(term.scheme).get(_value_key(text), text)
        if term.type == "boolean":
            return _BOOLEANS.get(_value_key(text), text)
        if term.type == "count":
            try:
                return parse_count(text)
            except ValueError as error:
                self.add_problem(
                    "error",
                    "invalid-value",
                    element,
                    f"{local_name(element)} {quoted(text)} {error}.",
                )
                return None
        return (text,) if term.type == "texts" else text

    def read_into(self, values: Values, term: StatusElement, elements: Iterable[Element]) -> None:
        """Parse the elements, and store their value in `values` under the term's name.

        A term that allows several texts collects them. For any other term, two different values are
        an error. An unknown code is stored, for the shapes to refuse, unless it can be set aside.
        """
        for element in elements:
            value = self.value(term, element)
            if isinstance(value, str) and self._set_aside(values, term, element):
                continue
            if value is None:
                continue
            earlier = values.setdefault(term.name, value)
            if isinstance(earlier, tuple) and isinstance(value, tuple):
                values[term.name] = tuple(sorted({*earlier, *value}))
            elif earlier != value:
                self.add_problem(
                    "error",
                    "multiple-values",
                    element,
                    f"{local_name(element)} is given twice, with different values. Keep only the "
                    "one that is right.",
                )

    def _set_aside(self, values: Values, term: StatusElement, element: Element) -> bool:
        """Set a value that is not in HAVE's list aside, with a warning, if that cannot mislead."""
        text, comment = own_text(element), _COMMENT_FOR.get(term.name)
        if term.type in ("concept", "boolean") and _value_key(text) in _NO_ANSWERS:
            outcome = "It is published as not reported"
        elif comment:
            earlier = values.get(comment, ())
            assert isinstance(earlier, tuple)
            values[comment] = tuple(sorted({*earlier, f"{term.label}: {text}"}))
            outcome = "It is published only as a comment"
        else:
            return False
        message = f"{local_name(element)} is {quoted(text)}, which is not one of HAVE's values."
        self.add_problem("warning", "invalid-value", element, f"{message} {outcome}.")
        return True

    def warn_about_unread(self) -> None:
        """Add warnings that name the elements which have content but were never read."""
        unread = {
            path: element
            for path, element in reversed(self._all)
            if element not in self._taken and (own_text(element) or _has_only_attributes(element))
        }
        named = list(reversed(unread.items()))
        for path, element in named[:_MAX_UNREAD_WARNINGS]:
            location = SourceLocation(self.location.file, part=f"line {element.sourceline}")
            self.problems.append(
                location.warning("not-published", f"{path} is not kept.", local_name(element))
            )
        if others := [local_name(element) for _, element in named[_MAX_UNREAD_WARNINGS:]]:
            self.problems.append(
                self.location.warning("not-published", f"nor are these kept: {', '.join(others)}.")
            )


def _has_only_attributes(element: Element) -> bool:
    return not len(element) and any(not str(name).endswith("}nil") for name in element.attrib)
