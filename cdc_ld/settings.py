"""The table of settings. A flag overrides the environment, which overrides cdc-ld.toml."""

import difflib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, get_args

import tomlkit
from tomlkit.exceptions import TOMLKitError

from cdc_ld.files import write_atomically
from cdc_ld.model.entry import Limits, Rules
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.iris import checked_base_url
from cdc_ld.model.privacy import Privacy

FILE_NAME = "cdc-ld.toml"
MB = 1024 * 1024
_BOOLEANS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


def _setting(default: Any, help: str, may_be_zero: bool = False) -> Any:
    return field(default=default, metadata={"help": help, "may_be_zero": may_be_zero})


@dataclass(frozen=True, slots=True)
class Settings:
    """Every setting of a site, with its default value and its help text."""

    base_url: str = _setting(
        "http://localhost:8000", "The site's public URL, and the prefix of every IRI."
    )
    title: str = _setting("Hospital capacity", "The site's name.")
    description: str = _setting("", "A paragraph about the data, for the home page and crawlers.")
    publisher: str = _setting("", "Who publishes the data.")
    license: str = _setting("", "The URL of the data's license.")
    sample: bool = _setting(False, "Say on every page that the data is invented.")
    stale_days: int = _setting(14, "Figures older than this many days are marked as old.")
    small_cell_threshold: int = _setting(
        10,
        "A breakdown of patients is withheld if it would show a count from 1 to this number.",
        may_be_zero=True,
    )
    withhold_demographics: bool = _setting(
        False, "Withhold every demographic breakdown, whatever its counts."
    )
    carry_capacity_days: int = _setting(
        30, "Days for which `measure` reuses a capacity that is not given again.", may_be_zero=True
    )
    rules: Rules = _setting(  # noqa: RUF009
        "cdc", "A record that breaks a CDC rule is refused (cdc) or flagged (as-reported)."
    )

    max_file_mb: int = _setting(2048, "The maximum size of a file to import.")
    max_unpacked_mb: int = _setting(4096, "The maximum size of a gzip or zip file once unpacked.")
    max_document_mb: int = _setting(
        512, "The maximum size of an RDF, JSON or XML file, or of a workbook once unpacked."
    )
    max_columns: int = _setting(1000, "The maximum number of columns in a table.")
    max_cell_length: int = _setting(32767, "The maximum number of characters in one cell.")

    host: str = _setting("127.0.0.1", "The address to listen on.")
    port: int = _setting(8000, "The port to listen on.")
    endpoint: str = _setting("", "The query URL of a mirror, to serve in place of a data folder.")
    workers: int = _setting(
        1, "The number of web processes. Each has its own query workers and cache."
    )
    proxies: int = _setting(
        0, "The number of your own reverse proxies in front of the server.", may_be_zero=True
    )
    max_upload_mb: int = _setting(100, "The maximum size of a submission over the web.")
    upload_workers: int = _setting(2, "Uploads that are read at once, each in a process.")
    upload_timeout: float = _setting(
        1200.0, "Seconds that reading and checking an upload may take."
    )
    upload_memory_mb: int = _setting(6144, "Memory that reading and checking an upload may use.")
    upload_disk_mb: int = _setting(4096, "Temporary disk space that reading an upload may use.")
    max_upload_problems: int = _setting(
        100_000, "The maximum number of errors and warnings in an upload."
    )
    failed_attempts: int = _setting(10, "Wrong tokens that one client may send in a minute.")
    requests_per_minute: int = _setting(
        12000, "Requests that one client may send in a minute. 0 is no limit.", may_be_zero=True
    )
    log_format: str = _setting(
        "auto", "The log's format: json, text, or auto (text in a terminal, otherwise json)."
    )
    stop_timeout: int = _setting(120, "Seconds that requests get to finish when the server stops.")
    cache: bool = _setting(True, "Cache query results and figures until the data changes.")
    cache_mb: int = _setting(128, "The size of the query result cache.")

    query_workers: int = _setting(2, "Queries that run at once, each in a process.")
    query_queue: int = _setting(64, "Queries that may wait for a worker.", may_be_zero=True)
    query_timeout: float = _setting(30.0, "Seconds that a query may run.")
    query_memory_mb: int = _setting(2048, "Memory that a query worker may use.")
    max_query_length: int = _setting(1_000_000, "The maximum number of characters in a query.")
    max_query_nesting: int = _setting(200, "The maximum depth of nested brackets in a query.")
    max_result_mb: int = _setting(1024, "The maximum size of a query result.")
    columnar: bool = _setting(
        True, "Let DuckDB answer the queries that it can from the Parquet tables."
    )
    yasgui: str = _setting("cdn", "Where YASGUI comes from: cdn, none, or a folder with a copy.")

    @property
    def columnar_memory_mb(self) -> int:
        """Return DuckDB's memory limit, which leaves a worker room to fall back to Oxigraph."""
        return max(self.query_memory_mb // 3, 1)

    @property
    def privacy(self) -> Privacy:
        """Return the settings that decide which breakdowns of patients are withheld."""
        return Privacy(self.small_cell_threshold, self.withhold_demographics)

    @property
    def limits(self) -> Limits:
        """Return the size limits for input files."""
        return Limits(
            file_bytes=self.max_file_mb * MB,
            unpacked_bytes=self.max_unpacked_mb * MB,
            document_bytes=self.max_document_mb * MB,
            columns=self.max_columns,
            cell_length=self.max_cell_length,
        )


SETTINGS = {setting.name: setting for setting in fields(Settings)}


def environment_name(name: str) -> str:
    """Return the name of the environment variable for a setting."""
    return f"CDC_LD_{name.upper()}"


def load_settings(
    folder: Path,
    overrides: Mapping[str, Any] | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> Settings:
    """Return a site's settings. Raises CdcLdError if a name or a value is invalid.

    Each of these overrides the one before it: `defaults`, cdc-ld.toml, the environment,
    `overrides`.
    """
    path = folder / FILE_NAME
    values = checked_settings(defaults or {}) | {
        name: _checked(name, value, str(path)) for name, value in _read(path).unwrap().items()
    }
    for name in SETTINGS:
        if (text := os.environ.get(environment_name(name))) is not None:
            values[name] = _checked(name, text, environment_name(name))
    return Settings(**(values | checked_settings(overrides or {})))


def checked_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that are not None, each validated and converted to its setting's type."""
    return {name: _checked(name, value) for name, value in values.items() if value is not None}


def save_settings(folder: Path, values: Mapping[str, Any]) -> None:
    """Change these settings in the file, and leave the user's other lines as they are."""
    path = folder / FILE_NAME
    document = _read(path)
    for name, value in checked_settings(values).items():
        if name not in document:
            document.add(tomlkit.comment(SETTINGS[name].metadata["help"]))
        document[name] = value
    write_atomically(path, tomlkit.dumps(document))


def _read(path: Path) -> tomlkit.TOMLDocument:
    try:
        return tomlkit.parse(path.read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        return tomlkit.document()
    except (TOMLKitError, UnicodeDecodeError) as error:
        raise CdcLdError(f"{path} is not valid TOML: {error}") from None


def _checked(name: str, value: Any, origin: str | None = None) -> Any:
    where = f"{origin}: " if origin else ""
    if name not in SETTINGS:
        close = difflib.get_close_matches(name, SETTINGS, 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise CdcLdError(f"{where}there is no setting {name!r}.{hint}")
    setting = SETTINGS[name]
    expected: Any = type(setting.default)
    try:
        if expected is bool:
            return _BOOLEANS[str(value).lower()]
        if expected is not str:
            number = expected(str(value))
            if number < 0 or not math.isfinite(number):
                raise ValueError(value)
            if number == 0 and not setting.metadata["may_be_zero"]:
                raise ValueError(value)
            return number
        if not isinstance(value, str):
            raise ValueError(value)
    except (KeyError, ValueError):
        wanted = {bool: "true or false", int: "a positive whole number", str: "text in quotes"}
        raise CdcLdError(
            f"{where}{name} is {value!r}, and must be {wanted.get(expected, 'a positive number')}."
        ) from None
    if name == "license" and value and not _is_web_address(value):
        raise CdcLdError(f"{where}license is {value!r}, and must be an http or https URL.")
    if name == "log_format" and value not in ("auto", "json", "text"):
        raise CdcLdError(f"{where}log_format is {value!r}, and must be auto, json or text.")
    if name == "rules" and value not in get_args(Rules):
        raise CdcLdError(f"{where}rules is {value!r}, and must be cdc or as-reported.")
    return checked_base_url(value) if name == "base_url" else value


def _is_web_address(text: str) -> bool:
    forbidden = set(' <>"{}|\\^`')
    return (
        text.startswith(("http://", "https://"))
        and text.isprintable()
        and not forbidden & set(text)
    )


def data_path(given: str | os.PathLike[str] | None) -> Path:
    """Return the data folder: `given`, or else CDC_LD_DATA, or else ./cdc-ld-data."""
    return Path(given or os.environ.get("CDC_LD_DATA") or "cdc-ld-data")
