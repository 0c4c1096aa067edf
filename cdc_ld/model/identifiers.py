"""Hospital identifiers: their schemes, their leading zeros, and the id that they give in a URL."""

import hashlib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.text import clean_text

NHSN = "nhsn"
LOCAL = "local"
"""The scheme of an id or name that only its source knows."""

MAX_LENGTH = 200
SCHEME_NAME = re.compile(r"[a-z][a-z0-9]{0,19}")
_URL_SAFE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}")
# A spreadsheet turns a long number, or an id such as 05E123, into this form, and loses digits.
_SCIENTIFIC_NOTATION = re.compile(r"\d(\.\d+)?E\+\d+", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Scheme:
    """A system of hospital identifiers, and the form of its values."""

    label: str
    pattern: str
    width: int | None = None
    """A number is zero-padded to this many digits. None leaves its zeros as they are."""
    upper_case: bool = False


SCHEMES = {
    NHSN: Scheme("NHSN OrgID", r"[0-9]+"),
    "ccn": Scheme("CMS certification number", r"[0-9]{2}[0-9A-Z]{4}", width=6, upper_case=True),
    "nypfi": Scheme("New York facility id (PFI)", r"[0-9]+", width=1),
    "npi": Scheme("National Provider Identifier", r"[0-9]{10}"),
    "hhs": Scheme("HHS hospital key", r"[0-9A-Za-z-]{16,}"),
}


@dataclass(frozen=True, order=True)
class Identifier:
    """A hospital's identifier: a scheme, and a value in that scheme."""

    scheme: str
    value: str

    is_scheme_assumed: ClassVar[bool] = False
    """Whether only the id's form gave the scheme. It is not stored, and not compared."""

    def with_assumed_scheme(self) -> "Identifier":
        """Return an equal identifier that is marked as having no stated scheme."""
        marked = Identifier(self.scheme, self.value)
        object.__setattr__(marked, "is_scheme_assumed", True)
        return marked

    @cached_property
    def text(self) -> str:
        """Return the identifier as one string, as `cvdFacilityId` holds it."""
        return self.value if self.scheme in (NHSN, LOCAL) else f"{self.scheme}-{self.value}"

    @cached_property
    def slug(self) -> str:
        """Return the identifier for use in a URL.

        Text that is not safe there is simplified, and gets a hash so that it stays unique.
        """
        if _URL_SAFE.fullmatch(self.text):
            return self.text
        plain = unicodedata.normalize("NFKD", self.text).encode("ascii", "ignore").decode()
        words = re.sub(r"[^a-z0-9]+", "-", plain.lower())[:60].strip("-") or "hospital"
        return f"{words}-{_digest(self.text)[:10]}"

    @property
    def label(self) -> str:
        """Return the name of the identifier's scheme, for pages and messages."""
        if self.scheme in SCHEMES:
            return SCHEMES[self.scheme].label
        return "Source's own id" if self.scheme == LOCAL else f"{self.scheme} id"


def parse_identifier(text: str, schemes: Sequence[str] = ()) -> Identifier:
    """Return an identifier in the first of `schemes` that the text fits.

    With no schemes, the text's form decides: digits are an NHSN OrgID, `ccn-10001` is in the scheme
    that it names, and anything else is local. A ValueError says why the text is not an id.
    """
    text = text.strip()
    if not text or len(text) > MAX_LENGTH:
        raise ValueError(f"an id has 1 to {MAX_LENGTH} characters")
    if _SCIENTIFIC_NOTATION.fullmatch(text):
        raise ValueError("a spreadsheet has rounded this id; format the column as text")
    if re.fullmatch(r"[0-9]+\.0+|[0-9]{1,3}(,[0-9]{3})+(\.0+)?", text):
        text = text.partition(".")[0].replace(",", "")
    for scheme in schemes:
        if identifier := _in_scheme(scheme, text):
            return identifier
    if schemes:
        raise ValueError("it is no " + " or ".join(Identifier(s, "").label for s in schemes))
    prefix = text.partition("-")[0].lower()
    named = _in_scheme(prefix if prefix in SCHEMES else NHSN, text)
    return (named or Identifier(LOCAL, text)).with_assumed_scheme()


def _in_scheme(name: str, text: str) -> Identifier | None:
    if name == LOCAL:
        return Identifier(LOCAL, text)
    if text.lower().startswith(f"{name}-"):
        text = text[len(name) + 1 :]
    scheme = SCHEMES.get(name)
    if scheme is None:
        return Identifier(name, text) if text else None
    if scheme.upper_case:
        text = text.upper()
    if scheme.width and text.isascii() and text.isdigit():
        text = text.lstrip("0").zfill(scheme.width)
    return Identifier(name, text) if re.fullmatch(scheme.pattern, text) else None


def name_identifier(name: str, *places: str | None) -> Identifier:
    """Return a local identifier for a hospital that has only a name.

    `places`, such as its county and state, distinguish it from others of the same name.
    """
    text = ", ".join(" ".join(part.casefold().split()) for part in (name, *places) if part)
    return Identifier(LOCAL, text if len(text) <= MAX_LENGTH else _digest(text))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def given_identifier(text: str) -> Identifier:
    """Return the identifier in an option or an argument. Raises CdcLdError if it is invalid."""
    try:
        return parse_identifier(clean_text(text))
    except ValueError as error:
        raise CdcLdError(f"{text!r} cannot be a hospital's id: {error}.") from None
