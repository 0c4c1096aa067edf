"""Tells from a row's id and name what the row is about, and how much that sounds like a total."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

from cdc_ld.formats.table.cells import MISSING, clean_cell
from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.mapping import ID_FIELD
from cdc_ld.formats.table.spool import Numbering
from cdc_ld.formats.table.totals.labels import Label, classify, classify_ward, is_place, is_total
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.identifiers import parse_identifier

# The evidence of a sum at which a row is refused, by its label and whether it has an id. Below
# this, a match is too likely to be chance, and gives only a warning. A ward counts as having an id.
_EVIDENCE_NEEDED = {(Label.HOSPITAL, True): 8, (Label.HOSPITAL, False): 4, (Label.PLAIN, True): 2}


@dataclass(frozen=True, slots=True, eq=False)
class Subject:
    """What some rows are about: a hospital, a ward or a total."""

    text: str
    """Its name, or else its id. It is empty if the rows have neither."""
    label: Label
    has_id: bool
    is_place: bool = False
    """Whether it has no id, and is named like a county, a region or a state."""
    is_confirmed: bool = False
    """Whether the user says that it is no total."""

    @property
    def evidence_needed(self) -> int:
        """Return how much evidence of a sum makes its rows doubtful."""
        return _EVIDENCE_NEEDED.get((self.label, self.has_id), 1)


def part_name(header: Header, cells: Sequence[str]) -> str:
    """Return the name of the ward or other part that a row is about."""
    return " / ".join(filter(None, (clean_cell(cells[index]) for index in header.sum_over)))


class Subjects:
    """Gives each row of one table its `Subject`. The user's own answers overrule the labels."""

    def __init__(self, header: Header, options: ReadOptions) -> None:
        self._header = header
        self._default_id = options.hospital.text if options.hospital else ""
        self._totals = set(map(_plain, (*options.totals, *header.mapping.totals)))
        self._not_totals = set(map(_plain, (*options.not_totals, *header.mapping.not_totals)))
        self._ids, self._names, counties, states = (
            header.columns.get(field, ())
            for field in (ID_FIELD, "facilityName", "facilityCounty", "facilityState")
        )
        self._places = [*counties, *states]
        columns = [*self._ids, *self._names, *self._places]
        self._key = itemgetter(*columns) if columns else lambda cells: None
        self._hospitals: dict[object, tuple[Subject, int]] = {}
        self._numbers: Numbering[object] = Numbering()
        self._parts: dict[tuple[int, str], Subject] = {}

    def hospital(self, cells: Sequence[str]) -> tuple[Subject, int]:
        """Return a row's subject, and a number that the rows of one hospital share."""
        key = self._key(cells)
        if key not in self._hospitals:
            self._hospitals[key] = self._hospital(cells)
        return self._hospitals[key]

    def _hospital(self, cells: Sequence[str]) -> tuple[Subject, int]:
        id_text, name = _first_text(cells, self._ids), _first_text(cells, self._names)
        of_id = Label.PLAIN if id_text.isdigit() or not id_text else classify(id_text)
        # An id's column may hold a name or a label instead.
        has_id = bool(id_text) and of_id < Label.LIKELY_TOTAL and bool(name or " " not in id_text)
        label = classify(name or id_text, has_id)
        if of_id >= Label.LIKELY_TOTAL:
            label = max(label, of_id)
        if label is Label.PLAIN and not has_id and any(is_total(cells[i]) for i in self._places):
            label = Label.LIKELY_TOTAL
        if self._header.mapping.kind is None and label is Label.LIKELY_TOTAL:
            label = Label.HOSPITAL if has_id and name else Label.TOTAL  # there are no figures
        if self._default_id and not id_text and not name:
            label, has_id = Label.HOSPITAL, True
        id_text = id_text or self._default_id
        try:
            same: object = parse_identifier(id_text, self._header.mapping.id_schemes)
        except ValueError:
            same = id_text or tuple(
                _plain(clean_cell(cells[i])) for i in (*self._names, *self._places)
            )
        text = name or id_text
        subject = Subject(
            text, label, has_id, label is Label.PLAIN and not has_id and is_place(text)
        )
        return self._answered(subject, id_text), self._numbers[same]

    def part(self, cells: Sequence[str]) -> Subject:
        """Return the subject of a row that is about a part of a hospital."""
        (hospital, number), name = self.hospital(cells), part_name(self._header, cells)
        if (number, name) not in self._parts:
            label = max(classify_ward(clean_cell(cells[i])) for i in self._header.sum_over)
            if name and _plain(name) == _plain(hospital.text):
                label = max(label, Label.LIKELY_TOTAL)
            self._parts[number, name] = self._answered(Subject(name, label, has_id=True))
        return self._parts[number, name]

    def _answered(self, subject: Subject, id_text: str = "") -> Subject:
        texts = {_plain(subject.text), _plain(id_text)} - {""}
        if texts & self._not_totals:
            return replace(subject, label=Label.HOSPITAL, is_place=False, is_confirmed=True)
        return (
            replace(subject, label=Label.TOTAL, is_place=False) if texts & self._totals else subject
        )


def _first_text(cells: Sequence[str], indexes: Sequence[int]) -> str:
    texts = (clean_cell(cells[index]) for index in indexes)
    return next((text for text in texts if text.casefold() not in MISSING), "")


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())
