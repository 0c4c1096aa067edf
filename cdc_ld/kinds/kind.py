"""`Kind`: everything that the rest of cdc-ld needs to know about one kind of report."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from cdc_ld.model.entry import Entry, ReadOptions
from cdc_ld.model.fields import Definition, Field
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.privacy import Privacy
from cdc_ld.model.reports import Report, TabularReport
from cdc_ld.model.usual_range import Tolerance
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.terms import Nodes

R_co = TypeVar("R_co", bound=Report, covariant=True)


@dataclass(frozen=True, slots=True)
class PublicVersion:
    """One version of a report that the site has published, whether or not it is still current."""

    iri: str
    report: Report
    submission: int
    is_current: bool


ICUS = frozenset({"AdultICU", "PediatricICU", "NeonatalICU"})
"""The parts of a hospital that every kind's `Coverage` calls by the same name."""


@dataclass(frozen=True, slots=True)
class Coverage:
    """How much of its hospital a report is about."""

    beds: int
    parts: frozenset[str] = frozenset()
    """The types of bed, or the levels of care, in which it has beds."""
    empty_parts: frozenset[str] = frozenset()
    """Those in which it says that it has none."""
    may_be_cut: bool = False
    """Whether rows could be missing from its source, with no sign but its size."""

    def seems_cut_from(self, beds: int) -> bool:
        """Return whether it may be cut, and has under 90% of this many beds."""
        return self.may_be_cut and 10 * self.beds < 9 * beds


class StoredReports(Protocol):
    """The published reports of one kind, as a step before validation may read them."""

    def hospital_id(self, identifier: Identifier) -> str:
        """Return the id under which the site has, or will have, this hospital."""

    def report_keys(self, hospital_id: str) -> list[str]:
        """Return the keys of a hospital's reports, in order."""

    def iri(self, hospital_id: str, key: str) -> str:
        """Return the IRI of a report."""

    def document(self, iri: str, only: tuple[str, ...] = ()) -> Nodes:
        """Return the triples of a report or a part of one; with `only`, just those properties."""

    def versions(self, hospital_id: str, days: Container[str] | None = None) -> list[PublicVersion]:
        """Return every version of a hospital's reports, in the order of their publication.

        With `days`, which are in ISO format, return only the reports of those days.
        """


Prepare = Callable[[Iterable[Entry], StoredReports, ReadOptions], Iterator[Entry]]
"""A step before validation. It is given a submission's entries of every kind, and yields each."""

Audit = Callable[[Sequence[PublicVersion], Privacy], Iterator[tuple[PublicVersion, str]]]
"""Yields each of one hospital's versions that breaks a privacy rule, with the reason."""


class _SkosTerm(Protocol):
    """What a concept and a concept scheme both have."""

    @property
    def name(self) -> str:
        """Return its term in cap:."""

    @property
    def label(self) -> str:
        """Return its name on pages."""

    @property
    def definition(self) -> str:
        """Return what it means."""


class SkosConcept(_SkosTerm, Protocol):
    """One value in a closed list of values."""

    @property
    def code(self) -> str:
        """Return its spelling in the source format."""


class SkosScheme(_SkosTerm, Protocol):
    """A closed list of values, which the vocabulary publishes as a SKOS concept scheme."""

    @property
    def concepts(self) -> Sequence[SkosConcept]:
        """Return its values."""


@dataclass(frozen=True, eq=False)
class Series:
    """How a tabular kind gives the headline counts at regular steps, so that pages chart them."""

    fields: Mapping[str, Field]
    """The field that stands for each of CDC's counts, by the count's name."""
    step: int
    """The days from one report to the next."""
    unit: str
    """The word for one step, such as "week"."""
    heading: str | None = None
    """What pages call the figures, if they are not one day's counts."""
    note: str | None = None
    """A caution that a hospital's page shows beside the figures."""
    tolerances: Mapping[str, Tolerance] = field(default_factory=dict)
    """How far each field may move from a hospital's history without a warning, by field name."""


@dataclass(frozen=True, slots=True, eq=False)
class Table:
    """How a kind whose reports are rows is read from tables, and written to them."""

    report_class: type[TabularReport]
    download: str
    """The name of its downloads, without a suffix."""
    standard_fields: tuple[str, ...] | None = None
    """The columns that every export has, the day included. Others appear once they are used.

    None exports the day and every field.
    """
    time_field: Field | None = None
    """The field that keeps the time of day, when a row's date has one."""
    can_suppress: bool = False
    """Whether a value can be marked as withheld."""
    series: Series | None = None
    is_columnar: bool = False
    """Whether its Parquet copy is a wide table, which is much faster to query than triples."""


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Kind(Generic[R_co]):
    """One kind of report. Its folder in `cdc_ld/kinds/` has its name, and defines it."""

    name: str
    label: str
    """What messages and pages call one report, in lower case."""
    plural: str
    segment: str
    """The part of a report's path after the hospital: /hospitals/{id}/{segment}/{key}."""
    position: int = 100
    """Where pages and exports list this kind among the others."""

    rdf_class: str
    link: str = CAP.report
    """The property from a hospital to its reports."""
    day: Field
    time: str | None = None
    """The property that holds `Report.instant`, which decides which report is the latest.

    None for a kind with one report a day, whose latest report has the greatest key.
    """
    fields: Mapping[str, Field] = field(default_factory=dict)
    """The columns of a tabular kind, by name, other than the hospital and the day."""
    hospital_field: Field | None = None
    """The field in which each report repeats its hospital's id."""
    shares_orgids: bool = False
    """Whether a local id of digits in its reports means the hospital with that NHSN OrgID."""
    terms: Mapping[str, Definition] = field(default_factory=dict)
    """Its classes and properties in cap:, other than its fields."""
    concept_schemes: Sequence[SkosScheme] = ()

    to_triples: Callable[[R_co, str, Identifier], list[str]]
    """Returns a report as lines of N-Triples, given its IRI and its hospital's identifier."""
    from_triples: Callable[[Nodes, str], R_co]
    """Returns the report that has this IRI."""
    prepare: Prepare | None = None
    derive: Callable[[R_co], TabularReport | None] | None = None
    """Returns the daily record that a report implies, if it has CDC's counts."""
    coverage: Callable[[R_co], Coverage] | None = None
    """Returns the beds that a report is about, if it may be about only some of them."""
    audit: Audit | None = None
    codes: frozenset[str] = frozenset()
    """The strings and IRIs in its reports that a standard fixes. `erase` never changes them."""
    other_days: Callable[[R_co], Iterable[tuple[str, date, int]]] | None = None
    """Returns a report's other dates that must not be in the future.

    Each has its field's name, and the length in days of the span that it ends: 7 for a week's end.
    """

    table: Table | None = None
    template_globals: Mapping[str, object] = field(default_factory=dict)
    """The values and functions that its templates need, by the names that they use."""

    @property
    def folder(self) -> Path:
        """Return the folder that holds the kind's `shapes/`, `templates/` and `mappings/`."""
        return Path(__file__).with_name(self.name)

    @property
    def all_fields(self) -> tuple[Field, ...]:
        """Return the day, the hospital's field if there is one, and then the other fields."""
        return (self.day, *filter(None, [self.hospital_field]), *self.fields.values())

    def iri(self, hospital_iri: str, key: str) -> str:
        """Return the IRI of a hospital's report."""
        return f"{hospital_iri}/{self.segment}/{key}"
