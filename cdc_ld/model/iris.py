"""The IRIs that a site mints."""

import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from cdc_ld.model.errors import CdcLdError

_BASE_URL = re.compile(
    r"https?://([A-Za-z0-9._-]+|\[[0-9A-Fa-f:]+\])(:[0-9]{1,5})?(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*"
)


def checked_base_url(url: str) -> str:
    """Return a base URL without its final slash. Raises CdcLdError if it is not a valid one."""
    url = url.rstrip("/")
    if not _BASE_URL.fullmatch(url):
        raise CdcLdError(
            f"{url!r} cannot be a base URL. Give one like https://example.org/capacity: http or "
            "https, with no query or fragment, and only letters, digits and . _ ~ - in the path."
        )
    return url


@dataclass(frozen=True, slots=True)
class SiteIris:
    """Builds the IRIs of one site from its base URL."""

    base: str
    """The base URL, with no slash at the end."""

    @property
    def base_path(self) -> str:
        """Return the path of the base URL, or "" if the site is at the root."""
        return urlsplit(self.base).path

    @property
    def dataset(self) -> str:
        """Return the IRI of the site's dataset."""
        return f"{self.base}/#dataset"

    @property
    def curation_graph(self) -> str:
        """Return the IRI of the named graph that marks hospitals' curated details."""
        return f"{self.base}/hospitals#curation"

    def hospital(self, hospital_id: str) -> str:
        """Return the IRI of a hospital."""
        return f"{self.base}/hospitals/{hospital_id}"

    def submission(self, number: int) -> str:
        """Return the IRI of a submission."""
        return f"{self.base}/submissions/{number}"

    def submitted_file(self, number: int, position: int) -> str:
        """Return the IRI of one of a submission's files. The first has the position 1."""
        return f"{self.submission(number)}#file-{position}"

    def rule(self, name: str) -> str:
        """Return the IRI of a rule that a quality flag can name."""
        return f"{self.base}/rules/{name}"

    def archive(self, number: int) -> str:
        """Return the IRI of the named graph that holds what a submission replaced or withdrew."""
        return f"{self.submission(number)}#archive"

    def path(self, iri: str) -> str | None:
        """Return the part of an IRI after the base URL, or None if the IRI is not this site's."""
        return iri[len(self.base) :] if iri.startswith(f"{self.base}/") else None


def last_segment(iri: str) -> str:
    """Return the part of an IRI after its last slash."""
    return iri.rpartition("/")[2]


def document_of(iri: str) -> str:
    """Return an IRI without its fragment."""
    return iri.partition("#")[0]
