"""Lists the stored reports, current or in the history, that break the site's privacy rules."""

from collections.abc import Iterator

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.entry import Progress
from cdc_ld.model.iris import last_segment
from cdc_ld.model.privacy import Privacy
from cdc_ld.model.problems import Problem, SourceLocation
from cdc_ld.store.documents import hospital_iris
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import values
from cdc_ld.store.versions import public_versions

_NO_LONGER_CURRENT = """SELECT DISTINCT ?h { GRAPH ?g { ?h a schema:Hospital }
  FILTER NOT EXISTS { ?h a schema:Hospital } FILTER NOT EXISTS { ?other schema:sameAs ?h } }"""


def check_privacy(snapshot: Snapshot, privacy: Privacy, progress: Progress) -> Iterator[Problem]:
    """Yield a warning for each such version. It is no error, because the store is not damaged."""
    removed = (row["h"] for row in values(snapshot, _NO_LONGER_CURRENT))
    hospitals = [*hospital_iris(snapshot), *sorted(removed)]
    for done, hospital in enumerate(hospitals):
        progress("Looking for small cells", done, len(hospitals))
        for kind in KINDS.values():
            if kind.audit is None:
                continue
            versions = public_versions(snapshot, kind, last_segment(hospital))
            for version, reason in kind.audit(versions, privacy):
                path = snapshot.iris.path(version.iri) or version.iri
                if version.is_current:
                    message = f"{reason} Import the report again, or withdraw it."
                else:
                    message = (
                        f"in the history, as of submission {version.submission}, {reason} "
                        f"`cdc-ld erase --report {path}` removes it."
                    )
                yield SourceLocation(path).warning("small-cell", message)
