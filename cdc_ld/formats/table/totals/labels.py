"""Judges from a row's label alone whether the row is a total or a hospital."""

import enum
import re

from cdc_ld.model.states import STATES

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
_STATISTIC = r"average|avg|mean|median|count|min(imum)?|max(imum)?"
_SHORT = rf"sum|all|overall|{_STATISTIC}"
_CERTAIN = re.compile(
    rf"(.+ )?sub-?totals?\b.*|(.+ )?(grand|{_PLACES}) totals?|"
    rf"({_TOTAL})( ?[-\u2013\u2014:,(/]? ?(for |of |in |across )?(all\b.*|{_PLACES}|\d+))?|"
    rf"all ({_PLACES})|(state|system|county|city|nation|province)[- ]?wide|{_SHORT}",
    re.IGNORECASE,
)
# The word stands alone at the start or the end, so even "Elm Hospital total" is likely a total.
_LIKELY = re.compile(
    rf"{_COUNTRIES}|"
    rf"(.+[ (])?({_TOTAL})( ?[-\u2013\u2014:,(/].*| (for|of|all|in|across)\b.*)?|"
    rf"all\b.*\b(hospitals|facilities|sites|providers|trusts|campuses|wards|units)\b.*",
    re.IGNORECASE,
)
_TOTAL_WORD = re.compile(
    rf"\b({_TOTAL}|sum|overall|combined|aggregated?|average|\w+wide|number of|reporting)\b|"
    rf"\ball\b.*\b({_PLACES})\b",
    re.IGNORECASE,
)
_PLACE_WORD = re.compile(rf"\b(?!regional)({_PLACES})\b", re.IGNORECASE)
_PLACE = re.compile(rf".* (?!regional)({_PLACES}|parish)|(region|district|zone|area) .*", re.I)
_HOSPITAL = re.compile(
    r"\b(h[oô]s?pital|hosp|medical|med ctr|cent(er|re)|ctr|clinic|infirmary|general|memorial|"
    r"campus|institute|\w*klinik\w*|\w*krankenhaus|ospedale)\b",
    re.IGNORECASE,
)
# Counties and health systems have these words too.
_NAME_WORD = re.compile(r"\b(children'?s|university|st|saints?|mercy|baptist|methodist)\b", re.I)
_WHOLE_HOSPITAL = re.compile(
    r"(whole |entire )?(hospital|house|facility|site|trust|state|system|region|county)([- ]?wide)?|"
    r"all (?!others?\b).+",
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
    if is_named or ((has_id or _NAME_WORD.search(text)) and not _PLACE_WORD.search(text)):
        return Label.HOSPITAL
    return Label.PLAIN


def classify_ward(text: str) -> Label:
    """Return what the name of a part of a hospital suggests. "General" says nothing there."""
    least = Label.LIKELY_TOTAL if _WHOLE_HOSPITAL.fullmatch(_trimmed(text)) else Label.PLAIN
    return max(classify(text), least)


def is_grand_total(text: str) -> bool:
    """Return whether text labels the sum of all rows, and not a subtotal or an average."""
    return is_total(text) and bool(re.match(r"grand|total|all|sum|overall", _trimmed(text), re.I))


def is_place(text: str) -> bool:
    """Return whether a name is like that of a county, a region or a state."""
    text = _trimmed(text)
    return bool(_PLACE.fullmatch(text)) or text.title() in STATES.values()


def has_total_word(text: str) -> bool:
    """Return whether a name has a word that totals have, such as "total" or "combined"."""
    return bool(_TOTAL_WORD.search(_trimmed(text)))


def _trimmed(text: str) -> str:
    return text[:200].strip(" :*=()-")
