"""`Draft`: the roles and doubts that the steps of a guess have gathered so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.formats.table.suggest.roles import DATE
from cdc_ld.formats.table.suggest.table import Column, Table


@dataclass(slots=True)
class Draft:
    """A guess in progress. Roles and doubts are by item key, as in a `Matching`."""

    table: Table
    roles: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    across: str = ""
    id_scheme: str = ""
    workbook: Sequence[Sheet] = ()
    """All the sheets of the file, which may be the same table for other days."""
    relies_on_title: bool = False
    """Whether a title or a name says what is counted, so the headers alone would mislead."""

    def give(self, key: str, role: str, doubt: str = "") -> None:
        """Give an item a role, and say why that is unsure if it is."""
        self.roles[key] = role
        if doubt:
            self.doubts[key] = doubt

    def decline(self, key: str, reason: str) -> None:
        """Leave an item unpublished, and say why."""
        self.doubts[key] = f"{reason}, so it is not published."

    def having(self, *roles: str) -> list[Column]:
        """Return the columns that have one of these roles."""
        return [column for column in self.table.columns if self.roles.get(column.key) in roles]

    @property
    def free(self) -> list[Column]:
        """Return the columns that have no role yet, and that are not under a date."""
        return [
            column
            for column in self.table.columns
            if not self.roles.get(column.key) and not (self.across == DATE and column.dated)
        ]
