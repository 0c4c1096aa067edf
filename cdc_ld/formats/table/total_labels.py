"""Judges from a row's label alone whether the row is a total or a hospital."""

import enum
import re

_TOTAL = r"(grand |running )?(sub[- ]?)?total[es]?|totaux|totales|gesamt|insgesamt|summe|totaal"
_PLACES = (
    r"hospitals|facilities|sites|providers|trusts|campuses|wards|units|departments|beds|"
    r"regions?|count(y|ies)|states?|systems?|networks?|districts?|zones?|areas?|provinces?|"
    r"provincial|national|regional|city|(state|system|county|city|nation|province)[- ]?wide"
)
_COUNTRIES = (
    r"(nhs )?(england|scotland|wales|northern ireland)|(republic of )?ireland|united kingdom|"
    r"great britain|united states( of america)?|canada|australia|new zealand|india|philippines|"
    r"malaysia|france|espa[nñ]a|spain|m[eé]xico|per[uú]|chile|argentina|colombia|bra[sz]il|"
    r"deutschland|germany|italia|italy|national|nacional|ensemble du qu[eé]bec"
)
_SHORT = r"sum|all|overall|average|avg|mean|median"
_CERTAIN = re.compile(
    rf"(.+ )?sub-?totals?\b.*|(.+ )?(grand|{_PLACES}) totals?|"
    rf"({_TOTAL})( ?[-\u2013\u2014:,(/]? ?(for |of |in |across )?(all\b.*|{_PLACES}))?|"
    rf"all ({_PLACES})|(state|system|county|city|nation|province)[- ]?wide|{_SHORT}",
    re.IGNORECASE,
)
# The word stands alone at the start or the end, so even "Elm Hospital total" is likely a total.
_LIKELY = re.compile(
    rf"{_COUNTRIES}|"
    rf"(.+[ (])?({_TOTAL})( ?[-\u2013\u2014:,(/].*| (for|of|all|in|across)\b.*)?|"
    rf"(.+\W)?all\b.*\b(hospitals|facilities|sites|providers|trusts|campuses|wards|units)\b.*",
    re.IGNORECASE,
)
_TOTAL_WORD = re.compile(
    rf"\b({_TOTAL}|sum|overall|combined|aggregated?|average|\w+wide|number of|reporting)\b|"
    rf"\ball\b.*\b({_PLACES})\b",
    re.IGNORECASE,
)
_PLACE_WORD = re.compile(rf"\b(?!regional)({_PLACES})\b", re.IGNORECASE)
_HOSPITAL = re.compile(
    r"\b(h[oô]s?pital|hosp|medical|med ctr|cent(er|re)|ctr|clinic|infirmary|general|memorial|"
    r"campus|institute|children'?s|university|st|saints?|mercy|baptist|methodist|"
    r"\w*klinik\w*|\w*krankenhaus|ospedale)\b",
    re.IGNORECASE,
)


class Label(enum.IntEnum):
    """What a row's label suggests, from a hospital to a total."""

    HOSPITAL = enum.auto()
    """It has an id, or a word that hospitals' names have, as "Elm General" does."""
    PLAIN = enum.auto()
    """It could be either, as "Marsh County" and "Total Care Hospital" could."""
    LIKELY_TOTAL = enum.auto()
    """It has a word that totals have, but could be a name, as "Total Care" could."""
    TOTAL = enum.auto()
    """It can only label a total, as "Grand total" does."""


def is_total(text: str) -> bool:
    """Return whether text labels a summary row, as "Total" or "Statewide" does."""
    return bool(_CERTAIN.fullmatch(_trimmed(text)))


def classify(text: str, has_id: bool = False) -> Label:
    """Return what a row's name suggests. `has_id` says that the row also has an id of its own."""
    text = _trimmed(text)
    if is_total(text):
        could_be_name = has_id and re.fullmatch(_SHORT, text, re.IGNORECASE)
        return Label.LIKELY_TOTAL if could_be_name else Label.TOTAL
    if _LIKELY.fullmatch(text):
        return Label.LIKELY_TOTAL
    is_named = bool(_HOSPITAL.search(text))
    if has_total_word(text):
        return Label.PLAIN if has_id or is_named else Label.LIKELY_TOTAL
    return Label.HOSPITAL if is_named or (has_id and not _PLACE_WORD.search(text)) else Label.PLAIN


def has_total_word(text: str) -> bool:
    """Return whether a name has a word that totals have, such as "total" or "combined"."""
    return bool(_TOTAL_WORD.search(_trimmed(text)))


def _trimmed(text: str) -> str:
    return text[:200].strip(" :*=()-")
