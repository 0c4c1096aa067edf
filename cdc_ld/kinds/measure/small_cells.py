"""The step that withholds small demographic cells before a measure report is validated."""

from collections.abc import Iterable, Iterator

from cdc_ld.kinds.kind import StoredReports
from cdc_ld.kinds.measure.report import MeasureReport
from cdc_ld.model.entry import Entry, ReadOptions


def withhold_small_cells(
    entries: Iterable[Entry], stored: StoredReports, options: ReadOptions
) -> Iterator[Entry]:
    """Yield the entries, with the small cells of each measure report withheld.

    The pipeline runs this, and not a reader, so that no format or caller can skip it.
    """
    for entry in entries:
        if isinstance(entry.report, MeasureReport):
            entry.report = entry.report.without_small_cells(options.small_cell_threshold)
        yield entry
