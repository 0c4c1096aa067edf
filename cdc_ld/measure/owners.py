"""Finds which of the day's patients a diagnosis, a test or a ventilation is about."""

from collections import defaultdict
from collections.abc import Iterable

from cdc_ld.measure.data_warnings import DataWarning, Warnings
from cdc_ld.measure.facts import CovidEvidence, Encounter, Patient, Ventilation
from cdc_ld.measure.records import Records


def merged_with(records: Records, patients: Iterable[str]) -> dict[str, str]:
    """Return the keys of these patients and of those merged with them, each with its patient."""
    links = defaultdict(list)
    for key, patient in records.of_type(Patient):
        for other in map(records.key, patient.merged):
            links[key].append(other)
            links[other].append(key)
    found: dict[str, str] = {}
    for first in sorted(patients):
        waiting = [first]
        while waiting:
            if (key := waiting.pop()) not in found:
                found[key] = first
                waiting += links[key]
    return found


class Owners:
    """Assigns clinical records to patients: by their subject, or else by their encounter."""

    def __init__(self, records: Records, present: set[str], warnings: Warnings) -> None:
        self._records, self._present, self._warnings = records, present, warnings
        self._merged = merged_with(records, present)
        warnings[DataWarning.MERGED] += sum(self._merged[key] != key for key in present)
        self._patient_of = {
            key: records.key(each.subject)
            for key, each in records.of_type(Encounter)
            if each.subject
        }
        self._with_encounters = set(self._patient_of.values())
        for key, each in records.of_type(Encounter):
            if each.subject:
                self._patient_of |= {records.key(r): self._patient_of[key] for r in each.reasons}

    def of(self, key: str, fact: CovidEvidence | Ventilation) -> str | None:
        """Return the key of the fact's patient, or None if that is none of the day's patients."""
        records, warnings = self._records, self._warnings
        subject = records.key(fact.subject or "")
        if subject in self._merged:
            return subject if subject in self._present else self._merged[subject]
        other = self._patient_of.get(records.key(fact.encounter or ""), self._patient_of.get(key))
        is_known = records.has(subject) or subject in self._with_encounters
        if other in self._present:
            # A known subject is another person, such as a newborn in its mother's encounter.
            if is_known:
                warnings[DataWarning.OTHER_SUBJECT] += 1
                return None
            warnings[DataWarning.SUBJECT_BY_ENCOUNTER] += 1
            return other
        if not (other or is_known or subject.startswith("Patient/")):
            warnings[DataWarning.UNKNOWN_SUBJECT if subject else DataWarning.NO_SUBJECT] += 1
        return None
