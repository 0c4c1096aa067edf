"""Exports each hospital's latest status as one EDXL-HAVE 1.0 document."""

from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO, TypeVar

from cdc_ld.export.selection import Selection
from cdc_ld.formats.have.fallbacks import census_as_status, record_as_status
from cdc_ld.formats.have.writer import write_document
from cdc_ld.kinds.census import CENSUS
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY
from cdc_ld.kinds.status import STATUS
from cdc_ld.kinds.status.report import StatusReport
from cdc_ld.model.errors import NotFoundError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.reports import Report
from cdc_ld.store.documents import documents, hospitals
from cdc_ld.store.latest import latest_by_hospital, report_order
from cdc_ld.store.source import Source

R = TypeVar("R", bound=Report)


def write_have(selection: Selection, stream: BinaryIO) -> None:
    """Write the latest status of each selected hospital.

    A hospital with no status report falls back to its latest bed census or daily record. Raises
    NotFoundError if no hospital has any of these.
    """
    reports = _latest(selection)
    if (first := next(reports, None)) is None:
        raise NotFoundError(
            "A HAVE document needs a hospital with a status report, a bed census or a daily "
            f"record, and this {'hospital' if selection.hospital else 'site'} has none. One that "
            "is dated in the future does not count."
        )
    write_document(chain([first], reports), stream)


def _latest(selection: Selection) -> Iterator[tuple[Hospital, StatusReport]]:
    source = selection.source
    statuses, censuses = (latest_by_hospital(source, kind) for kind in (STATUS, CENSUS))
    for iri in selection.hospital_iris():
        report = _read(source, STATUS, statuses.get(iri))
        if report := report or _fallback(source, iri, censuses.get(iri)):
            yield hospitals(source, [iri])[0], report


def _fallback(source: Source, hospital: str, census_iri: str | None) -> StatusReport | None:
    census = _read(source, CENSUS, census_iri)
    record = _read(source, DAILY, report_order(source, hospital, DAILY).latest)
    # On the same day the census wins: it knows which of the empty beds are blocked or unstaffed.
    if census and not (record and record.day > census.day):
        return census_as_status(census)
    return record_as_status(record) if record else None


def _read(source: Source, kind: Kind[R], iri: str | None) -> R | None:
    return kind.from_triples(documents(source, [iri]), iri) if iri else None
