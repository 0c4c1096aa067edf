"""Reads the hospitals and reports in an RDF graph, and warns about the triples that it ignores."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import Any

import pyoxigraph as ox

from cdc_ld.formats.guards import check_identifiers
from cdc_ld.formats.linked_data.parsing import BASE, UNMAPPED
from cdc_ld.kinds.daily.terms import FACILITY_ID
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY, LINKS, TABLES
from cdc_ld.model.advice import option
from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.date_order import choose_date_order
from cdc_ld.model.dates import parse_instant, parse_moment
from cdc_ld.model.entry import DateOrder, Entry, InputFile, Layout, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.fields import Field
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import (
    LOCAL,
    NHSN,
    SCHEME_NAME,
    Identifier,
    name_identifier,
    parse_identifier,
)
from cdc_ld.model.iris import last_segment
from cdc_ld.model.numbers import parse_count, parse_measure, whole_if_possible
from cdc_ld.model.problems import Problem, SourceLocation, counted, quoted
from cdc_ld.model.reports import Report, TabularReport, with_carried
from cdc_ld.model.states import state_code
from cdc_ld.model.text import clean_text
from cdc_ld.model.vocabulary import CAP, PROV, RDF, SCHEMA, XSD, compact, local_name
from cdc_ld.rdf.hospitals import OWN_DETAILS, PARTS
from cdc_ld.rdf.terms import Node, Nodes, Term, has_type, key_of

_NUMERIC = {XSD.decimal, XSD.double, XSD.float}
_PROPERTY_NAMES = {f.name: local_name(f.iri) for f in (DAILY.day, *DAILY.fields.values())}


def read_graph(file: InputFile, nodes: Nodes, options: ReadOptions) -> Iterator[Entry | Problem]:
    """Yield an entry for each hospital and report in `nodes`, and warnings about the rest.

    The triples that are read are removed from `nodes`.
    """
    return _GraphReader(file, nodes, options).read()


class _GraphReader:
    """The reader of one graph.

    It removes each triple that it reads from `nodes`, so those that remain are outside cdc-ld's
    model.
    """

    def __init__(self, file: InputFile, nodes: Nodes, options: ReadOptions) -> None:
        self._file = file.name
        self._nodes = nodes
        self._options = options
        self._order: DateOrder = options.date_order or "mdy"
        self._location = SourceLocation(file.name)
        self._problems: list[Problem] = []

    def read(self) -> Iterator[Entry | Problem]:
        """Yield the hospitals, then the reports, then warnings about the unread triples."""
        hospitals = self._take_all(SCHEMA.Hospital)
        reports = {key: kind for kind in TABLES for key in self._take_all(kind.rdf_class)}
        # A node with a collection date is a daily record, even if its @type is missing or mistyped.
        reports |= {key: DAILY for key, node in self._nodes.items() if DAILY.day.iri in node}
        owners: dict[str, list[Hospital | None]] = {}
        self._take_submissions()
        for number, key in enumerate(hospitals, 1):
            self._start(key, f"hospital {number}")
            own = self._take_reports(self._nodes[key], reports)
            hospital = self._hospital(key, own, is_alone=len(hospitals) == 1)
            for report in own:
                owners.setdefault(report, []).append(hospital)
            yield Entry(self._location, hospital, problems=self._problems, role="hospital")
        if not hospitals and not reports:
            raise UnreadableError(
                self._file,
                "no-data",
                "it holds no Schema.org Hospital or CDCPMDRecord. In JSON-LD, check @type, and "
                'that @context is "https://schema.org".',
            )
        yield from self._detect_date_order(reports)
        used = {predicate for key in reports for predicate in self._nodes[key]}
        columns = [DAILY.day, *(field for field in DAILY.fields.values() if field.iri in used)]
        layout = Layout((FACILITY_ID.name, *(f.name for f in columns)), _PROPERTY_NAMES)
        layout = replace(layout, date_order=self._order)
        for number, (key, kind) in enumerate(reports.items(), 1):
            self._start(key, f"record {number}")
            node = self._nodes[key]
            # Keep the values as cells, so that the rejects file has all of a rejected record.
            cells = [_cell(node, field) for field in (FACILITY_ID, *columns)]
            entry = self._report_entry(node, kind, owners.get(key, []))
            if kind is DAILY:
                cells[0] = entry.hospital.identifiers[0].text if entry.hospital else cells[0]
                entry.layout, entry.cells = layout, cells
            yield entry
            if number % 1000 == 0 or number == len(reports):
                self._options.progress(f"Checking {self._file}", number, len(reports))
        yield from self._unread_warnings()

    def _start(self, key: str, numbered: str) -> None:
        """Set the location, and start a new list of problems, for the next node."""
        name = numbered if key.startswith("_:") else f"<{clean_text(key.removeprefix(BASE))}>"
        self._location, self._problems = SourceLocation(self._file, part=name), []

    def _take_all(self, rdf_class: str) -> list[str]:
        keys = [key for key, node in self._nodes.items() if has_type(node, rdf_class)]
        for key in keys:
            _take_type(self._nodes[key], rdf_class)
        return keys

    def _take_submissions(self) -> None:
        """Discard another site's submission nodes. They are not published, and need no warning."""
        for key in self._take_all(CAP.Submission):
            for term in self._nodes.pop(key).get(PROV.used, ()):
                self._nodes.pop(key_of(term), None)

    def _take_reports(self, hospital: Node, reports: dict[str, Kind[Report]]) -> list[str]:
        own = []
        for link in LINKS:
            for term in hospital.pop(link, ()):
                if (key := key_of(term)) in reports:
                    own.append(key)
                else:
                    hospital.setdefault(link, []).append(term)
        return own

    def _detect_date_order(self, reports: dict[str, Kind[Report]]) -> Iterator[Problem]:
        days = (self._nodes[key].get(kind.day.iri, ()) for key, kind in reports.items())
        dates = dict.fromkeys(term.value for terms in days for term in terms)
        self._order, notes = choose_date_order(dates, self._file, self._options.date_order)
        yield from notes

    def _take(self, node: Node, predicate: str, parse: Callable[[Term], Any]) -> Any:
        """Remove a property and return its parsed value, or None if it has no valid one.

        An invalid value is recorded as an error, and so are several different values.
        """
        name, values = local_name(predicate), []
        for term in (terms := node.pop(predicate, [])):
            if isinstance(term, ox.Literal) and not term.value.strip():
                continue
            if isinstance(term, ox.BlankNode):
                message = f"{name} is an object or a list. Give a plain value."
                self._problems.append(self._location.error("invalid-value", message, name))
                continue
            try:
                values.append(parse(term))
            except ValueError as error:
                message = f"{name} is {quoted(term.value)}, which {error}."
                self._problems.append(
                    self._location.error("invalid-value", message, name, term.value)
                )
        if len(set(values)) > 1:
            listed = ", ".join(sorted(term.value for term in terms))
            message = f"{name} has several values: {quoted(listed)}. Keep only one."
            self._problems.append(self._location.error("multiple-values", message, name, listed))
        return values[0] if values else None

    def _take_first(self, node: Node, predicate: str) -> Any:
        """Remove a property and return its first value, with a warning if there are more.

        Schema.org allows a hospital to have two names or telephones, so that is not an error.
        """
        if len(terms := node.get(predicate, [])) > 1:
            name, node[predicate] = local_name(predicate), terms[:1]
            message = f"{name} has several values. Only {quoted(terms[0].value)} is published."
            self._problems.append(
                self._location.warning("multiple-values", message, name, terms[0].value)
            )
        return self._take(node, predicate, _text)

    def _part(self, node: Node, predicate: str, rdf_class: str) -> Node:
        """Return the one node that a property links to, such as an address, or else {}."""
        terms = node.get(predicate, [])
        if len(terms) != 1 or isinstance(terms[0], ox.Literal):
            return {}
        part = self._nodes.get(key_of(node.pop(predicate)[0]), {})
        _take_type(part, rdf_class)
        return part

    def _hospital(self, key: str, reports: list[str], is_alone: bool) -> Hospital | None:
        node = self._nodes[key]
        details = {name: self._take_first(node, p) for name, p in OWN_DETAILS.items()}
        for predicate, (rdf_class, held) in PARTS.items():
            part, parse = self._part(node, predicate, rdf_class), _text
            if predicate == SCHEMA.geo:
                part, parse = part or node, _measure
            details |= {name: self._take(part, p, parse) for name, p in held.items()}
        details["state"] = details["state"] and state_code(details["state"])
        problems_before = len(self._problems)
        identifiers = self._identifiers(key, reports)
        if not identifiers and len(self._problems) > problems_before:
            return None
        if not identifiers and self._options.hospital and is_alone:
            identifiers = [self._options.hospital]
        if not identifiers and details["name"]:
            whereabouts = (details[name] for name in ("city", "county", "state"))
            identifiers = [name_identifier(details["name"], *whereabouts)]
        if not identifiers:
            self._problems.append(
                self._location.error(
                    "unknown-hospital", "the hospital has no identifier and no name."
                )
            )
            return None
        slugs = {identifier.slug for identifier in identifiers}
        others = [t for t in node.pop(SCHEMA.sameAs, ()) if last_segment(t.value) not in slugs]
        node[SCHEMA.sameAs] = others
        return Hospital(tuple(identifiers), **details).as_curated()

    def _identifiers(self, key: str, reports: list[str]) -> list[Identifier]:
        """Return a hospital's identifiers. The one that its records use comes first."""
        found = []
        check_identifiers(self._file, len(self._nodes[key].get(SCHEMA.identifier, ())))
        for term in self._nodes[key].pop(SCHEMA.identifier, ()):
            part = self._nodes.get(key_of(term)) if not isinstance(term, ox.Literal) else None
            part = {SCHEMA.value: [term]} if part is None else part
            _take_type(part, SCHEMA.PropertyValue)
            scheme = self._take(part, SCHEMA.propertyID, _text)
            found.append(self._take(part, SCHEMA.value, partial(_identifier, scheme=scheme)))
        on_records = set()
        for report in reports:
            for term in self._nodes[report].get(FACILITY_ID.iri, ()):
                with suppress(ValueError):  # the error is reported when the record is read
                    on_records.add(_identifier(term))
        stated = {identifier.slug: identifier for identifier in found if identifier}
        # Add the records' id only if they agree on it and its scheme is new. Anything else is
        # probably a mistake, and must not merge two hospitals.
        if len(on_records) == 1 and min(on_records).scheme not in {i.scheme for i in found if i}:
            stated.setdefault(min(on_records).slug, min(on_records))
        used = {identifier.slug for identifier in on_records} or {last_segment(key)}
        return sorted(stated.values(), key=lambda i: (i.slug not in used, i.scheme != NHSN, i))

    def _report_entry(self, node: Node, kind: Kind[Report], owners: list[Hospital | None]) -> Entry:
        days = {}
        for part in map(key_of, node.pop(CAP.earlierFigure, ())):
            if time := self._take(self._nodes.get(part, {}), CAP.figureTime, self._instant):
                days[part.partition("#")[2]] = time.date()
        for own in (CAP.submission, CAP.sourceFile, CAP.qualityFlag):  # each site makes its own
            node.pop(own, None)
        hospital = self._owner(self._take(node, FACILITY_ID.iri, _identifier), owners)
        posted = self._take(node, SCHEMA.datePosted, self._instant)
        if report := self._report(node, kind):
            report = with_carried(report, days)
        return Entry(self._location, hospital, report, self._problems, posted=posted)

    def _owner(self, stated: Identifier | None, owners: list[Hospital | None]) -> Hospital | None:
        """Return a report's hospital, from its cvdFacilityId and the hospitals that link to it."""
        message = None
        if len({owner and owner.id for owner in owners}) > 1:
            message = "several hospitals claim this report."
        elif owners and (owner := owners[0]):
            if stated is None or stated.slug in {known.slug for known in owner.identifiers}:
                return Hospital(owner.identifiers[:1])
            message = f"cvdFacilityId is {quoted(stated.text)}, which is not its hospital's id."
        elif identifier := stated or self._options.hospital:
            return Hospital((identifier,))
        code: ProblemCode = "hospital-mismatch" if message else "unknown-hospital"
        message = message or (
            f"the hospital is unknown. Add cvdFacilityId, or use {option('hospital', 'ID')}."
        )
        self._problems.append(self._location.error(code, message, "cvdFacilityId"))
        return None

    def _report(self, node: Node, kind: Kind[Report]) -> TabularReport | None:
        values = {
            name: value
            for name, field in kind.fields.items()
            if field.iri in node
            and (value := self._take(node, field.iri, partial(self._value, field))) is not None
        }
        problems_before = len(self._problems)
        moment = self._take(node, kind.day.iri, lambda t: parse_moment(_text(t), self._order))
        if moment is None:
            if len(self._problems) == problems_before:
                name = local_name(kind.day.iri)
                self._problems.append(
                    self._location.error("missing-value", f"{name} is required.", name)
                )
            return None
        table, suppressed_names = TABLES[kind], frozenset[str]()
        if table.can_suppress:
            marked = node.pop(CAP.suppressed, [])
            names = {field.iri: name for name, field in kind.fields.items() if name not in values}
            node[CAP.suppressed] = [term for term in marked if term.value not in names]
            suppressed_names = frozenset(
                names[term.value] for term in marked if term.value in names
            )
        if moment[1] and table.time_field:
            values.setdefault(table.time_field.name, moment[1])
        return table.report_class(moment[0], values, suppressed_names)

    def _value(self, field: Field, term: Term) -> Any:
        if field.type == "count":
            number = _typed_number(term)
            return parse_count(_text(term)) if number is None else whole_if_possible(number)
        if field.type == "decimal":
            return _measure(term)
        if field.type == "date":
            return parse_moment(_text(term), self._order)[0]
        return self._instant(term) if field.type == "instant" else _text(term)

    def _instant(self, term: Term) -> Any:
        return parse_instant(_text(term), self._order)

    def _unread_warnings(self) -> Iterator[Problem]:
        left: Counter[str] = Counter()
        for node in self._nodes.values():
            for predicate, terms in node.items():
                left.update(
                    f"type {compact(term.value)}" if predicate == RDF.type else compact(predicate)
                    for term in terms
                )
        for name, number in left.items():
            name = name.replace(UNMAPPED, "").replace(BASE, "")
            yield SourceLocation(self._file).warning(
                "not-published",
                f"{quoted(name)} is not published ({counted(number, 'triple')}): it is outside "
                "cdc-ld's model, or on a node that is.",
                name,
            )


def _take_type(node: Node, rdf_class: str) -> None:
    node[RDF.type] = [term for term in node.get(RDF.type, ()) if term.value != rdf_class]


def _cell(node: Node, field: Field) -> str:
    return "; ".join(term.value for term in node.get(field.iri, ()))


def _text(term: Term) -> Any:
    is_iri = isinstance(term, ox.NamedNode)
    return clean_text(term.value.removeprefix(BASE) if is_iri else term.value)


def _typed_number(term: Term) -> Decimal | None:
    if isinstance(term, ox.Literal) and term.datatype.value in _NUMERIC:
        with suppress(InvalidOperation):
            number = Decimal(term.value)
            if number.is_finite() and abs(number.adjusted()) < 18:
                return number
    return None


def _measure(term: Term) -> Any:
    number = _typed_number(term)
    return parse_measure(_text(term)) if number is None else number


def _identifier(term: Term, scheme: str | None = None) -> Identifier:
    text = _text(term)
    try:
        if scheme is None:
            return parse_identifier(text)
        if "nhsn" in scheme.lower() or scheme.lower() == "orgid":
            return parse_identifier(text, [NHSN])
        if SCHEME_NAME.fullmatch(scheme.lower()):
            return parse_identifier(text, [scheme.lower()])
        return replace(parse_identifier(f"{scheme} {text}"), scheme=LOCAL)
    except ValueError as error:
        raise ValueError(f"cannot be used: {error}") from None
