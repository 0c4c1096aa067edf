"""Warns of the figures in a submission that are far outside their hospital's own history."""

import heapq
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from cdc_ld.kinds.kind import Kind, Series
from cdc_ld.kinds.registry import KINDS, TABLES
from cdc_ld.model.entry import Entry
from cdc_ld.model.problems import Problem, SourceLocation, counted
from cdc_ld.model.reports import Report, TabularReport, Value
from cdc_ld.model.usual_range import Unusual, unusual_figures
from cdc_ld.publish.figure_history import Extremes, History, Span, StoredFigures
from cdc_ld.publish.figure_spool import Figures, FigureSpool
from cdc_ld.store.snapshot import Snapshot

MAX_WARNINGS = 50
_MAX_NAMED = 4
_ROWS = 1 << 26
"""A figure's place is its source's number times this, plus its row. That fits a float exactly."""


@dataclass(frozen=True, slots=True)
class _Source:
    """A table, sheet or node that figures came from."""

    file: str
    part: str | None
    columns: Mapping[str, str]
    is_derived: bool


@dataclass(frozen=True, slots=True)
class _Finding:
    """The unusual figures of one row, by field name, with the most extreme first."""

    hospital_id: str
    day: date
    place: int
    figures: Sequence[tuple[str, Unusual]]


class UnusualFigures:
    """Collects the figures that one submission writes, and then compares them with history."""

    def __init__(self, snapshot: Snapshot, stored_ids: Container[str]) -> None:
        """`stored_ids` are the hospitals that the site has."""
        self._snapshot = snapshot
        self._stored_ids = stored_ids
        self._series = {kind.name: table.series for kind, table in TABLES.items() if table.series}
        self._spools = {k: FigureSpool(list(s.tolerances)) for k, s in self._series.items()}
        self._sources: list[_Source] = [
            _Source("", None, {}, False)
        ]  # the place 0 is for stored figures

    def close(self) -> None:
        """Remove the temporary files."""
        for spool in self._spools.values():
            spool.close()

    def add(self, hospital_id: str, entry: Entry, only: Container[str] | None = None) -> None:
        """Keep all or `only` some figures of an entry's report, or of the record it implies."""
        record = report = entry.report
        assert report is not None
        if derive := KINDS[report.kind].derive:
            record = derive(report)
        if not isinstance(record, TabularReport) or record.kind not in self._spools:
            return
        values, location, columns = record.values, entry.location, entry.layout.columns
        if record.times or only is not None:
            carried, wanted = record.carried, values if only is None else only
            values = {n: v for n, v in values.items() if n not in carried and n in wanted}
        last = self._sources[-1]
        if last.columns is not columns or last.part != location.part or last.file != location.file:
            self._sources.append(_Source(location.file, location.part, columns, bool(derive)))
        spool, day = self._spools[record.kind], record.day.toordinal()
        start = (len(self._sources) - 1) * _ROWS
        if not location.rows_by_column:
            spool.add(hospital_id, day, start + (location.row or 0) % _ROWS, values)
            return
        by_row: dict[int, dict[str, Value]] = defaultdict(dict)
        for name, value in values.items():
            row = location.rows_by_column.get(columns.get(name, name), location.row)
            by_row[row or 0][name] = value
        for row, own in by_row.items():
            spool.add(hospital_id, day, start + row % _ROWS, own)

    def warnings(self) -> list[Problem]:
        """Return a warning for each of the `MAX_WARNINGS` worst rows, and one for the rest."""
        total = 0

        def findings() -> Iterator[_Finding]:
            nonlocal total
            for name, series in self._series.items():
                for finding in self._findings(KINDS[name], series):
                    total += 1
                    yield finding

        worst = heapq.nsmallest(
            MAX_WARNINGS + 1, findings(), key=lambda f: (-f.figures[0][1].factor, f.place)
        )
        problems = [self._warning(finding) for finding in worst]
        if (more := total - MAX_WARNINGS) > 1:
            message = (
                f"{counted(more, 'more report')} have a figure that is far from their hospital's "
                f"usual range. Only the {MAX_WARNINGS} farthest are listed. Check that each column "
                "and each hospital's id is the right one."
            )
            problems[-1] = SourceLocation(problems[-1].file).warning("unusual-figure", message)
        return problems

    def _findings(self, kind: Kind[Report], series: Series) -> Iterator[_Finding]:
        spool = self._spools[kind.name]
        spans: dict[str, Span] = {}
        for hospital_id in spool:
            if hospital_id not in self._stored_ids:
                yield from _compare(hospital_id, spool.figures(hospital_id), {}, series)
            else:
                spans[hospital_id] = spool.span(hospital_id)

        def may_matter(hospital_id: str, stored: Extremes) -> bool:
            for name, low, high in spool.extremes(hospital_id):
                tolerance, (least, most) = series.tolerances[name], stored.get(name) or (low, high)
                if tolerance.is_far(low if low < least else least, high) or (
                    tolerance.is_steady and tolerance.is_far(low, most)
                ):
                    return True
            return False

        stored = StoredFigures(self._snapshot, kind, spool.used_names, series.step)
        for hospital_id, history in stored.around(spans, may_matter):
            yield from _compare(hospital_id, spool.figures(hospital_id), history, series)

    def _warning(self, finding: _Finding) -> Problem:
        number, row = divmod(finding.place, _ROWS)
        source = self._sources[number]
        columns = {} if source.is_derived else source.columns
        (name, worst), *others = ((columns.get(n, n), each) for n, each in finding.figures)
        message = (
            f"{'in the daily record that this implies, ' if source.is_derived else ''}{name} is "
            f"{_number(worst.value)}, far {'above' if worst.value > worst.high else 'below'} the "
            f"usual {_range(worst)} of hospital {finding.hospital_id} around {finding.day}."
        )
        also = [f"{n} is {_number(e.value)} (usually {_range(e)})" for n, e in others[:_MAX_NAMED]]
        also += [f"{counted(len(others) - _MAX_NAMED, 'more figure')}"] * (len(others) > _MAX_NAMED)
        if also:
            message += f" Also unusual: {'; '.join(also)}."
        return SourceLocation(source.file, row or None, source.part).warning(
            "unusual-figure",
            f"{message} Check for a slip, such as a wrong digit, column or hospital.",
            name,
            _number(worst.value).replace(",", ""),
        )


def _compare(
    hospital_id: str, figures: Mapping[str, Figures], history: History, series: Series
) -> Iterator[_Finding]:
    """Yield a finding for each of one hospital's rows that has an unusual figure."""
    found: dict[tuple[float, float], list[tuple[str, Unusual]]] = defaultdict(list)
    for name, new in figures.items():
        tolerance, before = series.tolerances[name], history.get(name, {})
        every = [*new.values, *before.values()]
        if not tolerance.is_far(min(every), max(every)):
            continue
        own = _in_order(new, before)
        stored = {n for n, place in enumerate(own.places) if not place} if before else ()
        for unusual in unusual_figures(own.days, own.values, stored, tolerance, series.step):
            found[own.days[unusual.index], own.places[unusual.index]].append((name, unusual))
    for (day, place), unusuals in found.items():
        unusuals.sort(key=lambda pair: -pair[1].factor)
        yield _Finding(hospital_id, date.fromordinal(int(day)), int(place), unusuals)


def _in_order(new: Figures, before: Mapping[float, float]) -> Figures:
    """Return a field's figures by day, as they will be. One that is not news has the place 0."""
    if not before and new.days == sorted(new.days):
        return new
    replaced = set(new.days)
    points = [(day, 0.0, value) for day, value in before.items() if day not in replaced]
    for day, place, value in zip(new.days, new.places, new.values, strict=True):
        points.append((day, 0.0 if before.get(day) == value else place, value))
    days, places, values = zip(*sorted(points), strict=True)
    return Figures(days, values, places)


def _number(value: float) -> str:
    return f"{value:,.4f}".rstrip("0").rstrip(".")


def _range(unusual: Unusual) -> str:
    return " to ".join(dict.fromkeys(map(_number, (unusual.low, unusual.high))))
