"""A snapshot's manifest.json, which says which state of the data the snapshot is."""

import json
from dataclasses import dataclass
from datetime import datetime

import pyoxigraph as ox

from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import PROV
from cdc_ld.rdf.terms import python_value

MANIFEST = "manifest.json"


@dataclass(frozen=True, slots=True)
class Manifest:
    """The contents of a snapshot's manifest.json."""

    number: int
    version: str
    base_url: str
    created: datetime

    @classmethod
    def parse(cls, content: bytes) -> "Manifest":
        """Return the manifest in a file's content. Raises ValueError, KeyError or TypeError."""
        stored = json.loads(content)
        created = datetime.fromisoformat(stored["created"])
        return cls(stored["number"], stored["version"], stored["base_url"], created)

    def as_text(self) -> str:
        """Return the manifest as JSON."""
        members = {name: getattr(self, name) for name in ("number", "version", "base_url")}
        return json.dumps({**members, "created": self.created.isoformat()}, indent=2) + "\n"

    def describes(self, store: ox.Store) -> bool:
        """Return whether a store's last submission has this number, address and time."""

        def times(number: int) -> list[object]:
            submission = ox.NamedNode(SiteIris(self.base_url).submission(number))
            ended = ox.NamedNode(PROV.endedAtTime)
            quads = store.quads_for_pattern(submission, ended, None, ox.DefaultGraph())
            return [python_value(quad.object) for quad in quads]  # type: ignore[arg-type]

        if not str(self.version).startswith(f"{self.number}-") or times(self.number + 1):
            return False
        return self.number == 0 or times(self.number) == [self.created]
