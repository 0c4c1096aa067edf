"""A hospital's details, and the rules for merging new details into the stored ones."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.numbers import parse_decimal
from cdc_ld.model.states import state_code
from cdc_ld.model.text import clean_text

TEXT_DETAILS = ("name", "street", "city", "county", "state", "zip", "telephone", "website")
DETAILS = (*TEXT_DETAILS, "latitude", "longitude")


@dataclass(frozen=True, slots=True)
class Hospital:
    """A hospital's identifiers and details. A detail that is unknown is None."""

    identifiers: tuple[Identifier, ...]
    """The first one gives the hospital its id."""
    name: str | None = None
    street: str | None = None
    city: str | None = None
    county: str | None = None
    state: str | None = None
    zip: str | None = None
    telephone: str | None = None
    website: str | None = None
    # Text that is not a number is kept, so that the shapes can refuse it.
    latitude: Decimal | str | None = None
    longitude: Decimal | str | None = None
    curated: frozenset[str] = frozenset()
    """The details that came from a directory or an edit, which a file of reports cannot change."""

    def __hash__(self) -> int:
        """Hash only the first identifier and the name, since every row looks up its hospital."""
        return hash((self.identifiers[0].value, self.name))

    @property
    def id(self) -> str:
        """Return the hospital's id in URLs."""
        return self.identifiers[0].slug

    @property
    def title(self) -> str:
        """Return the hospital's name, or "Hospital {identifier}" if it has none."""
        return self.name or f"Hospital {self.identifiers[0].text}"

    @property
    def details(self) -> dict[str, Any]:
        """Return the details that are known, by name."""
        return {name: value for name in DETAILS if (value := getattr(self, name)) is not None}

    def as_curated(self) -> "Hospital":
        """Return a copy in which every known detail is marked as curated."""
        return replace(self, curated=frozenset(self.details))

    def updated_by(self, stated: "Hospital") -> "Hospital":
        """Return a copy with the details and identifiers of `stated` merged in.

        A blank erases nothing, and only a curated detail replaces a curated one.
        """
        details = {
            name: value
            for name, value in stated.details.items()
            if name in stated.curated or name not in self.curated
        }
        first, *others = self.identifiers
        slugs = {identifier.slug for identifier in self.identifiers}
        others += [new for new in stated.identifiers if new.slug not in slugs]
        return replace(
            self,
            identifiers=(first, *sorted(set(others))),
            curated=self.curated | stated.curated,
            **details,
        )

    def merged_with(self, other: "Hospital") -> "Hospital":
        """Return the two hospitals merged into one, under this one's id.

        This hospital's details win, except where only the other's are curated.
        """
        identifiers = (self.identifiers[0], *other.identifiers)
        return replace(other, identifiers=identifiers).updated_by(self)


def is_same_name(name: str, other: str) -> bool:
    """Return whether two names have the same letters and digits, in any case."""
    first, second = ("".join(filter(str.isalnum, each.casefold())) for each in (name, other))
    return first == second


def normalize_details(texts: Mapping[str, str]) -> dict[str, Any]:
    """Return typed details in the form that is stored, repairing damage done by spreadsheets."""
    details: dict[str, Any] = {name: clean_text(text) for name, text in texts.items()}
    if "state" in details:
        details["state"] = state_code(details["state"])
    if zip_code := re.fullmatch(r"([0-9]{3,5})(\.0)?", details.get("zip", "")):
        details["zip"] = zip_code[1].zfill(5)
    if re.fullmatch(r"[0-9]{7,8}", details.get("zip", "")):  # ZIP+4 with no hyphen
        details["zip"] = details["zip"].zfill(9)
    if re.fullmatch(r"[0-9]{10}\.0", details.get("telephone", "")):
        details["telephone"] = details["telephone"][:10]
    for name in {"latitude", "longitude"} & details.keys():
        # No coordinate reaches a thousand, so a comma can only be a decimal mark.
        number = parse_decimal(details[name].replace(",", "."))
        details[name] = details[name] if number is None else number
    if details.get("latitude") == details.get("longitude") == 0:  # a geocoder that found nothing
        del details["latitude"], details["longitude"]
    return details
