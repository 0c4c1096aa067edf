"""Suggests a mapping for a table, from its headers and its values."""

from cdc_ld.formats.table.suggest.matching import Matching, lacks
from cdc_ld.formats.table.suggest.roles import (
    ACROSS_CHOICES,
    ACROSS_VALUES_CHOICES,
    DATE_FROM_CHOICES,
    GROUP_TITLES,
    ID_SCHEME_CHOICES,
    NOT_PUBLISHED,
)
from cdc_ld.formats.table.suggest.toml_text import to_toml

__all__ = [
    "ACROSS_CHOICES",
    "ACROSS_VALUES_CHOICES",
    "DATE_FROM_CHOICES",
    "GROUP_TITLES",
    "ID_SCHEME_CHOICES",
    "NOT_PUBLISHED",
    "Matching",
    "lacks",
    "to_toml",
]
