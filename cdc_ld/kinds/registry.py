"""The registry of report kinds: every folder beside this file that defines a `Kind`."""

import importlib
import pkgutil
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from cdc_ld.kinds.daily import DAILY
from cdc_ld.kinds.kind import Kind
from cdc_ld.model.fields import CAP_IRI
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import CORE_TERMS

__all__ = ["DAILY", "KINDS", "KINDS_BY_SEGMENT", "LINKS", "TABLES", "split_report_iri"]


def _defined_in(folder: str) -> Kind[Report]:
    module = importlib.import_module(f"{__package__}.{folder}")
    for value in vars(module).values():
        if isinstance(value, Kind) and value.name == folder:
            if not any(value.folder.glob("shapes/*.ttl")):
                raise TypeError(f"The kind {folder} has no shapes/*.ttl to validate it.")
            return value
    raise TypeError(f"{module.__file__} must define a Kind whose name is {folder!r}.")


def _refuse_shared_names(kinds: Iterable[Kind[Report]]) -> None:
    """Raise TypeError if two kinds use one path or term. Queries would mix their figures."""
    names = Counter(CAP_IRI + name for name in CORE_TERMS)
    for kind in kinds:
        terms = {kind.rdf_class, *(CAP_IRI + name for name in kind.terms)}
        names.update([kind.segment, *terms, *(field.iri for field in kind.all_fields)])
        if shared := [name for name, uses in names.items() if uses > 1]:
            raise TypeError(f"The kind {kind.name} uses {shared[0]}, which is taken. Rename it.")


def _discover() -> dict[str, Kind[Report]]:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    kinds = [_defined_in(module.name) for module in modules if module.ispkg]
    kinds.sort(key=lambda kind: (kind.position, kind.name))
    _refuse_shared_names(kinds)
    return {kind.name: kind for kind in kinds}


KINDS = _discover()
"""Every kind, by name. `DAILY` is the one that other kinds derive."""
KINDS_BY_SEGMENT = {kind.segment: kind for kind in KINDS.values()}
TABLES = {kind: kind.table for kind in KINDS.values() if kind.table}
"""The kinds whose reports are rows, each with its table."""
LINKS = tuple(dict.fromkeys(kind.link for kind in KINDS.values()))
"""The properties that lead from a hospital to its reports."""


def split_report_iri(iri: str) -> tuple[str, Kind[Report], str]:
    """Return the hospital's IRI, the kind and the key that make up a report's IRI."""
    hospital, segment, key = iri.rsplit("/", 2)
    return hospital, KINDS_BY_SEGMENT[segment], key
