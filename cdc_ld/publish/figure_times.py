"""The triples that give the time of a figure which is from another time than its record.

Without them, a figure from 12:00 could not replace one from 08:00 in a record that also has figures
from 20:00, and last week's number of beds would pass for today's.
"""

from collections.abc import Mapping
from datetime import datetime

from cdc_ld.model.vocabulary import CAP, PROV
from cdc_ld.rdf.terms import link_line, value_line


def figure_time_lines(
    iri: str, times: Mapping[str, datetime], sources: Mapping[str, str] | None = None
) -> list[str]:
    """Return the triples for these times, and for the reports that figures were derived from.

    Both are given by the names of their fields.
    """
    lines = []
    for name, time in times.items():
        part = f"{iri}#{name}"
        lines += [link_line(iri, CAP.earlierFigure, part), value_line(part, CAP.figureTime, time)]
        if sources and name in sources:
            lines.append(link_line(part, PROV.wasDerivedFrom, sources[name]))
    return lines
