"""Decides whether an Observation is a positive test for SARS-CoV-2."""

from cdc_ld.measure.data_warnings import DataWarning
from cdc_ld.measure.elements import Json, as_list, is_in
from cdc_ld.measure.near_misses import Topic
from cdc_ld.measure.value_sets import ValueSets

Result = bool | DataWarning | None
"""Whether a test is positive, or why that is in doubt. None means that there is no such test."""


def result_of(observation: Json, lists: ValueSets, covid: Topic) -> Result:
    """Return the result of an Observation, or of those of its components that are such tests."""
    own = _result(observation, lists, covid)
    parts = [_result(each, lists, covid) for each in as_list(observation.get("component"))]
    if own is True or True in parts:
        return True
    if doubts := [each for each in parts if isinstance(each, DataWarning)]:
        return doubts[0]
    # A panel's result is in its parts. Members are Observations, and are read by themselves.
    has_value = any(name.startswith(("value", "interpretation")) for name in observation)
    if False in parts or (observation.get("hasMember") and not has_value):
        return False
    return own


def concepts_of(part: Json) -> list[Json]:
    """Return the code and the value of an Observation or a component, as CodeableConcepts."""
    written = [{"text": text} for text in as_list(part.get("valueString"))]
    return [*as_list(part.get("code")), *as_list(part.get("valueCodeableConcept")), *written]


def _result(part: Json, lists: ValueSets, covid: Topic) -> Result:
    is_test = is_in(lists.lab_tests, part.get("code"))
    is_multiplex = not is_test and is_in(lists.multiplex_tests, part.get("code"))
    if not (is_test or is_multiplex or covid.is_suggested_by(concepts_of(part))):
        return None
    is_listed = is_test or is_multiplex
    value, interpretation = part.get("valueCodeableConcept"), part.get("interpretation")
    # The name of the virus may be what was looked for, so a negative interpretation outranks it.
    if is_listed and is_in(lists.virus_results, value):
        return not is_in(lists.negative_results, interpretation)
    for result in (value, interpretation):
        if is_in(lists.positive_results, result):
            if is_test:
                return True
            break
        if is_in(lists.negative_results, result):
            return False
    if not is_listed:
        return DataWarning.NEAR_COVID
    return DataWarning.UNCLEAR if is_test else DataWarning.MULTIPLEX
