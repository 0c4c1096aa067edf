"""An invented site whose records were corrected thousands of times, one submission each."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import pyoxigraph as ox

from cdc_ld import Site
from cdc_ld.model.vocabulary import CAP, PROV, SCHEMA
from cdc_ld.rdf.submissions import Submission, submission_lines
from cdc_ld.rdf.terms import lines_of, link_line, value_line
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.table_update import rebuild_tables
from tests.support import record, write_csv

START = datetime(2020, 6, 1, tzinfo=UTC)
KEYS = [(str(id), f"2020-05-{day}") for id in range(1, 21) for day in range(20, 25)]
OCCUPIED = "http://schema.org/cvdNumBedsOcc"
UNCORRECTED = 3
"""The last records of KEYS are never corrected."""


@dataclass(frozen=True)
class Version:
    """One version of a record, as the tests expect to find it."""

    id: str
    day: str
    occupied: int
    submission: int
    ended_by: int | None

    @property
    def path(self):
        return f"/hospitals/{self.id}/records/{self.day}"


def time_of(submission):
    return START + timedelta(minutes=10 * submission)


def versions(corrections):
    """Return every version there has been after this many corrections."""
    corrected = len(KEYS) - UNCORRECTED
    made = [(key, 1, 2 + place) for place, key in enumerate(KEYS[:corrected])]
    made += [(key, 1, None) for key in KEYS[corrected:]]
    made += [(KEYS[(n - 2) % corrected], n, n + corrected) for n in range(2, corrections + 2)]
    return [
        Version(*key, number * 7 % 101, number, end if end and end <= corrections + 1 else None)
        for key, number, end in made
    ]


def corrected_site(folder, corrections):
    """Return a site with one import and then `corrections` submissions, all in one snapshot.

    The triples are those that `publish` writes, which would need several minutes for them.
    """
    site = Site(folder / "site")
    site.publish(write_csv(folder / "first.csv", [record(*key, numBedsOcc=7) for key in KEYS]))
    data = DataFolder(site.path)
    with data.writing():
        first = data.current()
        quads = _quads(first, corrections)

        def write(store, draft):
            store.bulk_extend(quads)
            rebuild_tables(store, first.iris, data.scratch, draft)

        data.advance(corrections + 1, first.iris.base, time_of(corrections + 1), change=write)
    return site


def _quads(first, corrections):
    iris, changing = first.iris, (OCCUPIED, CAP.submission, SCHEMA.datePosted)
    unchanging = {}
    for version in versions(0):
        iri = iris.base + version.path
        node = stored_document(first, iri)[iri]
        unchanging[iri] = lines_of({iri: {p: o for p, o in node.items() if p not in changing}})
    lines = [
        f"{quad.triple} .\n"
        for quad in first.store
        if quad.subject.value not in unchanging and quad.predicate.value != PROV.endedAtTime
    ]
    lines.append(value_line(iris.submission(1), PROV.endedAtTime, time_of(1)))
    for n in range(2, corrections + 2):
        files, counts = ((f"{n}.csv", f"{n:064}"),), {"replaced": 1}
        submission = Submission(n, "import", time_of(n), "test", files, counts, has_archive=True)
        lines += submission_lines(submission, iris)
    for version in versions(corrections):
        iri = iris.base + version.path
        graph = f"<{iris.archive(version.ended_by)}> " if version.ended_by else ""
        triples = [
            *unchanging[iri],
            link_line(iris.hospital(version.id), SCHEMA.healthcareReportingData, iri),
            value_line(iri, OCCUPIED, version.occupied),
            value_line(iri, SCHEMA.datePosted, time_of(version.submission)),
            link_line(iri, CAP.submission, iris.submission(version.submission)),
        ]
        lines += [f"{line[:-2]}{graph}.\n" for line in triples]
    return ox.parse("".join(lines), ox.RdfFormat.N_QUADS)
