"""The IRIs that a site mints."""

import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from cdc_ld.model.errors import CdcLdError

_BASE_URL = re.compile(
    r"https?://([A-Za-z0-9._-]+|\[[0-9A-Fa-f:]+\])(:[0-9]{1,5})?(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*"
)


def checked_base_url(url: str) -> str:
    url = url.rstrip("/")
    if not _BASE_URL.fullmatch(url):
        raise CdcLdError(
            f"{url!r} cannot be a base URL. Give one like https://example.org/capacity: http or "
            "https, with no query or fragment, and only letters, digits and . _ ~ - in the path."
        )
    return url


@dataclass(frozen=True, slots=True)
class SiteIris:
    base: str
    """With no slash at the end."""

    @property
    def base_path(self) -> str:
        return urlsplit(self.base).path

    @property
    def dataset(self) -> str:
        return f"{self.base}/#dataset"

    @property
    def curation_graph(self) -> str:
        return f"{self.base}/hospitals#curation"

    def hospital(self, hospital_id: str) -> str:
        return f"{self.base}/hospitals/{hospital_id}"

    def submission(self, number: int) -> str:
        return f"{self.base}/submissions/{number}"

    def archive(self, number: int) -> str:
        return f"{self.submission(number)}#archive"

    def path(self, iri: str) -> str | None:
        """The part of one of our IRIs after the base; None for anyone else's."""
        return iri[len(self.base) :] if iri.startswith(f"{self.base}/") else None


def last_segment(iri: str) -> str:
    return iri.rpartition("/")[2]


def document_of(iri: str) -> str:
    return iri.partition("#")[0]
