"""Recognises concepts that are in no value set, but that look as if they should be."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from cdc_ld.measure.code_systems import bare
from cdc_ld.measure.elements import Json, as_list
from cdc_ld.measure.value_sets import Codes, ValueSets

_COVID = r"covid(?!ien)|\bsars|\bncov|corona ?virus|\bcov-?2\b|\bU07\.?[12]\b"
_NO_INFECTION = (
    r"antibod|(?<!flu )(?<!influenza )\bab\b|\big[agm]\b|serolog|\bvaccin(e|ation)|immuni[sz]ation"
    r"|history of|\b(post|long)[- ](acute |covid)"
)


class Topic:
    """The codes and the words that suggest one subject, such as COVID-19."""

    def __init__(self, codes: Codes, words: str, unless: str | None = None) -> None:
        self._codes = {bare(code) for _, code in codes}
        self._words = re.compile(words, re.IGNORECASE)
        self._unless = re.compile(unless, re.IGNORECASE) if unless else None

    def is_suggested_by(self, concepts: Iterable[Json]) -> bool:
        """Return whether a CodeableConcept has one of the codes, in any system, or the words."""
        for concept in concepts:
            codings = as_list(concept.get("coding"))
            codes = [str(each.get("code", "")) for each in codings]
            labels = [str(concept.get("text", "")), *(str(c.get("display", "")) for c in codings)]
            if not self._codes.isdisjoint(map(bare, codes)):
                return True
            text = " ".join([*labels, *codes]).replace("_", " ")
            if self._words.search(text) and not (self._unless and self._unless.search(text)):
                return True
        return False


@dataclass(frozen=True, slots=True)
class Topics:
    """The subjects in which a near miss could make a count wrong."""

    covid: Topic
    covid_diagnosis: Topic
    extubation: Topic
    ventilation: Topic
    death: Topic
    intensive_care: Topic


def topics_of(lists: ValueSets) -> Topics:
    """Return the topics, with the codes of these value sets."""
    tests = lists.lab_tests | lists.multiplex_tests | lists.virus_results
    ventilation = lists.ventilator_observations | lists.ventilator_procedures
    covid = lists.diagnoses | lists.uncertain_diagnoses | tests
    return Topics(
        covid=Topic(covid, _COVID, unless=_NO_INFECTION),
        # A screening test can be positive, but a diagnosis of screening only says why it was done.
        covid_diagnosis=Topic(
            covid, _COVID, unless=rf"{_NO_INFECTION}|^(?!.*(positive|detected)).*\bscreening"
        ),
        extubation=Topic(lists.extubation_procedures, r"\bextubat"),
        ventilation=Topic(
            ventilation | lists.uncertain_procedures,
            r"\bventilat|\bvent\b|\bintubat|\brespirator\b|artificial respiration",
            unless=r"non-? ?invasive|\b(c|bi)pap\b|positive airway pressure|perfusion",
        ),
        death=Topic(lists.death_dispositions, r"\b(expired|died|deceased|dead|death)\b"),
        intensive_care=Topic(
            lists.icu_locations,
            r"\b[a-z]{0,2}icu(?![a-z])|(intensive|critical) care",
            unless=r"\bnon[- ]?(icu|intensive|critical)|step[- ]?down",
        ),
    )
