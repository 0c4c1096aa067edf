"""Creates a site, and keeps the base URL the same in its settings and its data."""

from collections.abc import Mapping
from typing import Any

from cdc_ld.model.errors import CdcLdError
from cdc_ld.publish.rebase import rebase
from cdc_ld.settings import FILE_NAME, checked_settings, load_settings, save_settings
from cdc_ld.store.folder import DataFolder


def ensure_site(folder: DataFolder, chosen: Mapping[str, Any] | None = None) -> None:
    """Create the site if it is new, and save the `chosen` settings in it.

    Raises CdcLdError if the site has data under another base URL than its settings give.
    """
    chosen = checked_settings(chosen or {})
    base_url = load_settings(folder.path, chosen).base_url
    if not folder.exists():
        folder.create(base_url)
        chosen = {"base_url": base_url, **chosen}
    stored_url, is_empty = folder.current().iris.base, folder.current().number == 0
    if stored_url != base_url:
        if not is_empty:
            raise CdcLdError(
                f"The data's IRIs start with {stored_url}, not {base_url}. Move them with "
                f"`cdc-ld rebase {base_url}`, or set base_url in {FILE_NAME} back."
            )
        rebase(folder, base_url, by="")
    if chosen:
        save_settings(folder.path, chosen)
