"""Suggests a mapping for a table, from its headers and its values.

`guess` returns a `Matching`, which a person confirms or changes. `to_toml` writes it as a mapping,
and `preview` reads the table with that mapping. A wrong guess is worse than none, so a figure gets
a role only if all the words of its header are known and its values agree.

The steps of a guess are in `guessing.py`. The words for counts are in `vocabulary.toml`, and the
headers of other columns are in `labels.py`.
"""

from cdc_ld.formats.table.suggest.guessing import guess, refresh
from cdc_ld.formats.table.suggest.items import Item, items_to_match
from cdc_ld.formats.table.suggest.matching import Matching, lacks
from cdc_ld.formats.table.suggest.previewing import Preview, preview
from cdc_ld.formats.table.suggest.roles import (
    ACROSS_CHOICES,
    ACROSS_VALUES_CHOICES,
    DATE_FROM_CHOICES,
    GROUP_TITLES,
    ID_SCHEME_CHOICES,
    NOT_PUBLISHED,
)
from cdc_ld.formats.table.suggest.toml_text import to_toml
from cdc_ld.formats.table.suggest.unknown import has_reports, no_suggestion, unknown_layout

__all__ = [
    "ACROSS_CHOICES",
    "ACROSS_VALUES_CHOICES",
    "DATE_FROM_CHOICES",
    "GROUP_TITLES",
    "ID_SCHEME_CHOICES",
    "NOT_PUBLISHED",
    "Item",
    "Matching",
    "Preview",
    "guess",
    "has_reports",
    "items_to_match",
    "lacks",
    "no_suggestion",
    "preview",
    "refresh",
    "to_toml",
    "unknown_layout",
]
