"""Tells from a row's id and name what the row is about, and how much that sounds like a total."""

from collections.abc import Iterable, Sequence
from operator import itemgetter

from cdc_ld.formats.table.cells import MISSING, clean_cell
from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.mapping import ID_FIELD
from cdc_ld.formats.table.spool import Numbering
from cdc_ld.formats.table.sums import part_name
from cdc_ld.formats.table.total_labels import Label, classify, is_total
from cdc_ld.formats.table.totals import HOSPITAL_EVIDENCE, ID_EVIDENCE, WARD_EVIDENCE, Subject
from cdc_ld.model.identifiers import parse_identifier


class Subjects:
    """Gives each row of one table its `Subject`. The user's own answers overrule the labels."""

    def __init__(self, header: Header, totals: Iterable[str], not_totals: Iterable[str]) -> None:
        self.confirmed: set[Subject] = set()
        """The subjects that the user says are no totals."""
        self._header = header
        self._totals = set(map(_plain, (*totals, *header.mapping.totals)))
        self._not_totals = set(map(_plain, (*not_totals, *header.mapping.not_totals)))
        self._ids, self._names, counties, states = (
            header.columns.get(field, ())
            for field in (ID_FIELD, "facilityName", "facilityCounty", "facilityState")
        )
        self._places = [*counties, *states]
        columns = [*self._ids, *self._names, *self._places]
        self._key = itemgetter(*columns) if columns else len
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
        id_text, name = (
            next(
                (text for i in indexes if (text := clean_cell(cells[i])).casefold() not in MISSING),
                "",
            )
            for indexes in (self._ids, self._names)
        )
        # A label in the id's column is a word, where an id has a digit.
        has_id = any(map(str.isdigit, id_text)) and " " not in id_text
        label = classify(name or id_text, has_id)
        if not id_text.isdigit() and (of_id := classify(id_text)) >= Label.LIKELY_TOTAL:
            label = max(label, of_id)
        if label is Label.PLAIN and not has_id and any(is_total(cells[i]) for i in self._places):
            label = Label.LIKELY_TOTAL
        if self._header.mapping.kind is None and label is Label.LIKELY_TOTAL:
            label = Label.HOSPITAL if has_id and name else Label.TOTAL  # there are no figures
        evidence = ID_EVIDENCE if has_id else HOSPITAL_EVIDENCE
        places = (_plain(clean_cell(cells[index])) for index in self._places)
        try:
            same: object = parse_identifier(id_text, self._header.mapping.id_schemes)
        except ValueError:
            same = id_text or (_plain(name), *places)
        return self._subject(name or id_text, label, evidence, id_text), self._numbers[same]

    def part(self, cells: Sequence[str]) -> Subject:
        """Return the subject of a row that is about a part of a hospital."""
        key = self.hospital(cells)[1], part_name(self._header, cells)
        if key not in self._parts:
            labels = [classify(clean_cell(cells[index])) for index in self._header.sum_over]
            # Small wards often add up by chance, so one with a plain name is given more trust.
            label = Label.HOSPITAL if max(labels) is Label.PLAIN else max(labels)
            self._parts[key] = self._subject(key[1], label, WARD_EVIDENCE)
        return self._parts[key]

    def _subject(self, text: str, label: Label, evidence: int, id_text: str = "") -> Subject:
        texts = {_plain(text), _plain(id_text)} - {""}
        if texts & self._not_totals:
            self.confirmed.add(subject := Subject(text, Label.HOSPITAL, evidence))
            return subject
        return Subject(text, Label.TOTAL if texts & self._totals else label, evidence)


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())
