"""Reads bed types, their sub-categories and their counts, and checks the totals.

In HAVE, only the order of the elements says which counts belong to which beds. Here, a "label" is
an element that names a bed type or a sub-category, and a "container" is a <BedCapacity>.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from itertools import chain, count

from cdc_ld.formats.have.values import HospitalElements, Values, normalized_name, own_text
from cdc_ld.formats.xml import Element
from cdc_ld.kinds.status.concepts import BED_TYPES, Concept
from cdc_ld.kinds.status.report import (
    AVAILABLE,
    BASELINE,
    PSYCHIATRIC,
    PSYCHIATRIC_BY_AGE,
    TOTALS,
    BedCapacity,
    StatusReport,
    SubCategory,
)
from cdc_ld.kinds.status.terms import BED_ELEMENTS, BED_TYPE, BEDS, SUB_CATEGORY
from cdc_ld.model.problems import quoted


def _names(*paths: str | None) -> set[str]:
    """Return the last element name of each path, in lower case."""
    return {path.rpartition("/")[2].lower() for path in paths if path}


_TYPE = _names(BED_TYPE.standard, BED_TYPE.draft)
_SUB = _names(SUB_CATEGORY.standard, SUB_CATEGORY.draft)
_TERMS = {name: term for term in BEDS.elements for name in _names(term.standard, term.draft)}
_TAGS = {term.name: (term.standard or "").rpartition("/")[2] for term in BEDS.elements}
_COMMENT = BED_ELEMENTS["bedComment"]


@dataclass(slots=True)
class _BedTypeValues:
    """The values read so far for one bed type and its sub-categories."""

    values: Values = field(default_factory=dict)
    sub_categories: dict[str, Values] = field(default_factory=dict)


_ByType = dict[Concept | str | None, _BedTypeValues]


def read_beds(elements: HospitalElements) -> tuple[tuple[BedCapacity, ...], set[str]]:
    """Return a hospital's bed capacities, one for each of HAVE's bed types that it lists.

    Beds of the producer's own types become sub-categories with no type. Their names are returned
    too.
    """
    by_type: _ByType = {}
    for container in elements.at(BEDS.tag):
        _read_container(elements, container, by_type)
    own_types: dict[str, Values] = {}
    for name in [bed_type for bed_type in by_type if isinstance(bed_type, str)]:
        own = by_type.pop(name)
        own_types[name] = own.values
        own_types |= {f"{name}: {sub}": values for sub, values in own.sub_categories.items()}
        message = (
            f"the bed type {quoted(name)} is not one of HAVE's. Its beds are published under that "
            "name, but are in no total. To count them, list them under one of HAVE's types."
        )
        elements.problems.append(elements.location.warning("not-derived", message, "BedType", name))
    for name, values in own_types.items():
        untyped = by_type.setdefault(None, _BedTypeValues()).sub_categories
        untyped[_unused(name, untyped)] = values
    beds = (
        BedCapacity(
            bed_type, own.values, tuple(SubCategory(*sub) for sub in own.sub_categories.items())
        )
        for bed_type, own in by_type.items()
    )
    return tuple(beds), set(own_types)


def _unused(name: str, taken: Container[object]) -> str:
    """Return the name, with a number after it if it is taken."""
    names = chain([name], (f"{name} ({number})" for number in count(2)))
    return next(each for each in names if each not in taken)


def _children(container: Element) -> Iterator[Element]:
    for child in container:
        # The draft's paths mention this wrapper.
        if normalized_name(child) == "subcategorybedcapacity":
            yield from child
        else:
            yield child


def _read_container(elements: HospitalElements, container: Element, by_type: _ByType) -> None:
    """Add the values in one <BedCapacity> to `by_type`."""
    children = list(_children(container))
    labels = [c for c in children if normalized_name(c) in _TYPE | _SUB and own_text(c)]
    capacities = [child for child in children if normalized_name(child) == "capacity"]
    if not labels:
        return
    targets = _targets(elements, labels, by_type)
    pairs = _paired(children, labels, capacities)
    if pairs is None or targets is None:
        elements.add_problem(
            "error",
            "invalid-value",
            container,
            "it is unclear which Capacity belongs to which bed type or sub-category. Give each "
            "bed type a BedCapacity of its own, with one Capacity for the type and one for each "
            "sub-category, in their order.",
        )
        return
    # Some producers leave the Capacity wrapper out.
    for label, holder in [*pairs, *([(labels[0], container)] if len(labels) == 1 else [])]:
        for child in holder:
            if term := _TERMS.get(normalized_name(child)):
                elements.read_into(targets[label], term, [child])
    # A comment is about the bed type, unless the container is only there for one sub-category.
    is_for_sub = len(labels) == 2 and [label for label, _ in pairs] == labels[1:]
    subjects = (
        labels[1:] if is_for_sub else [x for x in labels if normalized_name(x) in _TYPE] or labels
    )
    for label in subjects:
        comments = (child for child in children if _TERMS.get(normalized_name(child)) is _COMMENT)
        elements.read_into(targets[label], _COMMENT, comments)


def _targets(
    elements: HospitalElements, labels: list[Element], by_type: _ByType
) -> dict[Element, Values] | None:
    """Return the dict that receives each label's values.

    Return None if a sub-category could belong to more than one bed type.
    """
    targets: dict[Element, Values] = {}
    types = {label: elements.value(BED_TYPE, label) for label in labels if _is_type(label)}
    run: list[Element] = list(types)[:1] if len(types) == 1 else []
    for earlier, label in zip([None, *labels], labels, strict=False):
        if label in types:
            run = [*run, label] if earlier in types else [label]
        elif len(run) > 1 and not _is_capacity(run[-1].getprevious()):
            return None
        bed_type = types[run[-1]] if run else None
        assert bed_type is None or isinstance(bed_type, Concept | str)
        is_type = label in types
        if bed_type is None and own_text(label) == PSYCHIATRIC.code:  # as writer.py writes it
            bed_type, is_type = BED_TYPES[elements.take(label)], True
        if isinstance(bed_type, str) and len(labels) == 1:
            bed_type = _unused(bed_type, by_type)  # a name such as "Other" may be for several units
        own = by_type.setdefault(bed_type, _BedTypeValues())
        targets[label] = (
            own.values if is_type else own.sub_categories.setdefault(elements.take(label), {})
        )
    return targets


def _is_type(label: Element) -> bool:
    return normalized_name(label) in _TYPE


def _is_capacity(element: Element | None) -> bool:
    return element is not None and normalized_name(element) == "capacity"


def _paired(
    children: list[Element], labels: list[Element], capacities: list[Element]
) -> list[tuple[Element, Element]] | None:
    """Return each <Capacity> with its label, or None if the pairing is ambiguous.

    Both orders are accepted: the schema lists all labels and then all capacities, while the
    standard's example alternates them.
    """
    order = [child for child in children if child in labels or child in capacities]
    if len(labels) == 1:
        return [(labels[0], capacity) for capacity in capacities]
    if order[: len(labels)] == labels:
        subs = [label for label in labels if not _is_type(label)]
        for named in (labels, subs if len(labels) - len(subs) == 1 else labels):
            if len(named) == len(capacities):
                return list(zip(named, capacities, strict=True))
        return None if capacities else []
    before = dict(zip(order[1:], order, strict=False))
    if all(before.get(capacity) in labels for capacity in capacities):
        return [(before[capacity], capacity) for capacity in capacities]
    return None


def sum_warnings(beds: BedCapacity) -> Iterator[str]:
    """Yield a message for each count whose sub-categories do not add up to the bed type's.

    This rule of HAVE is checked here because SHACL Core cannot add numbers.
    """
    for name, whole in beds.values.items():
        given = [sub.values.get(name) for sub in beds.sub_categories]
        parts = [each for each in given if isinstance(each, int)]
        if not parts or not isinstance(whole, int):
            continue
        if sum(parts) > whole or (sum(parts) < whole and len(parts) == len(given)):
            yield (
                f"the sub-categories of {beds.code} add up to {sum(parts)} in {_TAGS[name]}, not "
                f"{whole}. Totals use the bed type's own count."
            )


def derivation_warnings(report: StatusReport, own_types: Container[str]) -> Iterator[str]:
    """Yield a message for each count of the derived daily record that is missing or may be low.

    `own_types` are the names of the beds that already have a warning.
    """
    record = report.daily_record()
    derived = record.values if record else {}
    listed = {beds.type for beds in report.beds}
    if listed & set(PSYCHIATRIC_BY_AGE):
        listed.add(PSYCHIATRIC)
    partial = []
    for total in TOTALS:
        own = report.counted_in(total)
        if not any(BASELINE in beds.values for beds in own):
            continue
        if total.main not in listed:
            yield (
                f"no {total.beds} is derived: {total.main.code} is not listed, so these may be "
                "only some of the beds. If there are none, list it with counts of 0."
            )
            continue
        for name, needed in ((total.beds, BASELINE), (total.occupied, AVAILABLE)):
            if missing := [beds.code for beds in own if needed not in beds.values]:
                yield f"no {name} is derived: {_TAGS[needed]} is missing for {', '.join(missing)}."
                break
        if total.beds in derived and any(t.draft and t not in listed for t in total.types):
            partial.append(total)
    untyped = [
        quoted(sub.name)
        for beds in report.beds
        if beds.type is None
        for sub in beds.sub_categories
        if sub.values.get(BASELINE) and sub.name not in own_types
    ]
    if derived and untyped:
        yield (
            f"beds with no type are in no total: {', '.join(untyped)}. If no listed type covers "
            "them, give each a BedType."
        )
    if partial:
        usual = {bed_type for total in partial for bed_type in total.types if bed_type.draft}
        absent = [t.code for t in BED_TYPES.concepts if t in usual and t not in listed]
        yield (
            f"in {' and '.join(total.beds for total in partial)}, the hospital is taken to have no "
            f"beds of the types that are not listed: {', '.join(absent)}. List each, with counts "
            "of 0 if there are none."
        )
