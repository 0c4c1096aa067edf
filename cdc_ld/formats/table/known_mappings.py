"""Finds the mappings that are built in, that a site has, or that the user chose."""

from functools import cache
from pathlib import Path

from cdc_ld.formats.table.mapping import TableMapping
from cdc_ld.formats.table.mapping_file import load_mapping
from cdc_ld.kinds.registry import TABLES
from cdc_ld.model.errors import CdcLdError


@cache
def built_in_mappings() -> dict[str, TableMapping]:
    """Return the mappings that come with cdc-ld, by name, with those in each kind's folder.

    They are in the order of their file names, which decides a tie when a layout is detected.
    """
    folders = [Path(__file__).parent, *(kind.folder for kind in TABLES)]
    paths = (path for folder in folders for path in folder.glob("mappings/*.toml"))
    return {path.stem: load_mapping(path) for path in sorted(paths, key=lambda path: path.name)}


def mappings_in(folder: Path) -> dict[str, TableMapping]:
    """Return the mappings in a folder, by file name without the suffix."""
    return {path.stem: load_mapping(path) for path in sorted(folder.glob("*.toml"))}


def candidate_mappings(choice: str | Path | None, site_folder: Path | None) -> list[TableMapping]:
    """Return the mappings to try on a table.

    If `choice` is a mapping's name or path, that is the only one. Otherwise the site's own mappings
    come first, and then the built-in ones.
    """
    own = mappings_in(site_folder) if site_folder else {}
    known = own | {name: m for name, m in built_in_mappings().items() if name not in own}
    if choice is None:
        return [mapping for mapping in known.values() if mapping.is_recognisable]
    if isinstance(choice, str) and choice in known:
        return [known[choice]]
    if Path(choice).is_file():
        return [load_mapping(Path(choice))]
    raise CdcLdError(f"{choice} is no mapping file, and none of the mappings {', '.join(known)}.")
