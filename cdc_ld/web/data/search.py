"""Searches the list of hospitals by name, place or id."""

import unicodedata

from cdc_ld.model.iris import last_segment
from cdc_ld.store.documents import find_hospital
from cdc_ld.web.context import source
from cdc_ld.web.data.figures import Listing


def _normalized(text: str) -> str:
    """Return the text without case, accents or punctuation, so that "st marys" finds St. Mary's."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(c for c in letters if c.isalnum() or c == " ")


def search_hospitals(listings: list[Listing], text: str) -> list[Listing]:
    """Return the hospitals that have this id, or whose name and place hold all of its words."""
    if not text:
        return listings
    words, by_id = _normalized(text).split(), find_hospital(source(), text)

    def matches(each: Listing) -> bool:
        parts = (each.name, each.city, each.county, each.state, last_segment(each.hospital))
        about = _normalized(" ".join(filter(None, parts)))
        return each.hospital == by_id or (bool(words) and all(word in about for word in words))

    return list(filter(matches, listings))
