"""Loads the measure's value sets: the built-in lists of codes, with a site's changes."""

from dataclasses import dataclass, fields
from pathlib import Path

from cdc_ld.measure.code_systems import Code, normalized
from cdc_ld.model.errors import CdcLdError

Codes = frozenset[Code]

BUILT_IN = Path(__file__).with_name("value-sets")


@dataclass(frozen=True, slots=True)
class ValueSets:
    """The lists of codes that the measure uses. Each has a file of the same name."""

    diagnoses: Codes
    uncertain_diagnoses: Codes
    lab_tests: Codes
    multiplex_tests: Codes
    virus_results: Codes
    positive_results: Codes
    negative_results: Codes
    death_dispositions: Codes
    ventilator_observations: Codes
    ventilator_procedures: Codes
    uncertain_procedures: Codes
    extubation_procedures: Codes
    icu_locations: Codes
    inpatient_locations: Codes
    overflow_locations: Codes
    other_locations: Codes
    procedure_locations: Codes


_FILES = {field.name.replace("_", "-") + ".txt": field.name for field in fields(ValueSets)}


def load_value_sets(site_lists: Path | None = None) -> ValueSets:
    """Return the built-in value sets, changed by the files in the folder `site_lists`."""
    lists = {name: _apply_file(frozenset(), BUILT_IN / file) for file, name in _FILES.items()}
    for path in sorted(site_lists.glob("[!.]*")) if site_lists else ():
        if path.name not in _FILES:
            raise CdcLdError(f"{path} is no list of the measure. Name it {', '.join(_FILES)}.")
        lists[_FILES[path.name]] = _apply_file(lists[_FILES[path.name]], path)
    return ValueSets(**lists)


def _apply_file(codes: Codes, path: Path) -> Codes:
    """Return the codes, with those that a file lists added, and those marked `-` removed."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except UnicodeDecodeError:
        raise CdcLdError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    result, system = set(codes), None
    for number, line in enumerate(lines, 1):
        text = f" {line}".replace("\t", " ").partition(" #")[0].strip()
        if not text:
            continue
        if text.startswith("system "):
            system = text.removeprefix("system ").strip()
        elif system is None:
            raise CdcLdError(f"{path} line {number}: put a line `system URI` above the codes.")
        elif not text.startswith("-"):
            result.add(normalized(system, text))
        elif (unwanted := normalized(system, text[1:].strip())) in result:
            result.remove(unwanted)
        else:
            raise CdcLdError(f"{path} line {number}: the list has no such code to remove.")
    return frozenset(result)
