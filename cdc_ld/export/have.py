"""Each hospital's latest status as one EDXL-HAVE 1.0 document."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, BinaryIO

from cdc_ld.export.selection import Selection
from cdc_ld.formats.have.fallbacks import census_as_status, record_as_status
from cdc_ld.formats.have.writer import write_document
from cdc_ld.kinds.registry import CENSUS, DAILY, STATUS, Kind
from cdc_ld.kinds.status.report import StatusReport
from cdc_ld.model.errors import NotFoundError
from cdc_ld.model.hospital import Hospital
from cdc_ld.store.documents import documents, hospitals, report_iris
from cdc_ld.store.latest import latest_censuses, latest_statuses
from cdc_ld.store.source import Source


def write_have(selection: Selection, stream: BinaryIO) -> None:
    reports = _latest(selection)
    if (first := next(reports, None)) is None:
        raise NotFoundError(
            "A HAVE document needs a hospital with a status report, a bed census or a daily "
            f"record, and this {'hospital' if selection.hospital else 'site'} has none."
        )
    write_document(chain([first], reports), stream)


def _latest(selection: Selection) -> Iterator[tuple[Hospital, StatusReport]]:
    source = selection.source
    statuses, censuses = latest_statuses(source), latest_censuses(source)
    for iri in selection.hospital_iris():
        report = _read(source, STATUS, statuses.get(iri))
        if report := report or _fallback(source, iri, censuses.get(iri)):
            yield hospitals(source, [iri])[0], report


def _fallback(source: Source, hospital: str, census_iri: str | None) -> StatusReport | None:
    census = _read(source, CENSUS, census_iri)
    record = _read(source, DAILY, max(report_iris(source, hospital, DAILY), default=None))
    # On the same day, the census: it knows which of the empty beds are blocked or unstaffed.
    if census and not (record and record.day > census.day):
        return census_as_status(census)
    return record_as_status(record) if record else None


def _read(source: Source, kind: Kind, iri: str | None) -> Any:
    return kind.stored(documents(source, [iri]), iri) if iri else None
