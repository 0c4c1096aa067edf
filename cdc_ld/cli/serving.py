"""Commands that put the site on the web."""

from datetime import datetime
from pathlib import Path
from typing import Any

import click

from cdc_ld.cli.common import data_option, progress_bar, say
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.errors import CdcLdError
from cdc_ld.publish.inputs import input_reports
from cdc_ld.publish.pipeline import Request, Submitter, publish
from cdc_ld.publish.rebase import rebase
from cdc_ld.publish.setup import ensure_site
from cdc_ld.rdf.submissions import DEMO
from cdc_ld.settings import load_settings
from cdc_ld.store.folder import DataFolder

_port_option = click.option("--port", type=click.IntRange(1, 65535), help="[default: 8000]")
_SAMPLE_SETTINGS = {
    "title": "Sample hospital capacity",
    "description": (
        "A year of daily bed, ICU, ventilator and COVID-19 counts for 40 invented hospitals, "
        "with their current status and some reports of each other kind. "
        "The data is generated to show how cdc-ld works, and describes no real place or patient."
    ),
    "publisher": "The cdc-ld demo",
    "license": "https://creativecommons.org/publicdomain/zero/1.0/",
    "sample": True,
    "log_format": "text",
}


@click.command()
@data_option
@click.option("--host", help="The address to listen on.  [default: 127.0.0.1]")
@_port_option
@click.option("--workers", type=click.IntRange(1), help="Web processes.  [default: 1]")
@click.option(
    "--query-timeout",
    type=click.FloatRange(0, min_open=True),
    metavar="S",
    help="Seconds that a query may run.  [default: 30]",
)
@click.option("--no-cache", is_flag=True, help="Work out every answer afresh.")
@click.option("--endpoint", metavar="URL", help="Serve the mirror in this store, not a folder.")
def serve(folder: DataFolder, no_cache: bool, **flags: Any) -> None:
    """Serve the pages and the SPARQL endpoint."""
    from cdc_ld.web.server.run import run_server

    run_server(folder.path, {**flags, "cache": False if no_cache else None})


@click.command()
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    default="cdc-ld-demo",
    show_default=True,
    help="The folder for the sample.",
)
@_port_option
def demo(data: Path, port: int | None) -> None:
    """Serve a year of generated data about 40 invented hospitals."""
    from cdc_ld.web.server.run import run_server

    _fill_with_sample(
        DataFolder(data), f"http://localhost:{load_settings(data, {'port': port}).port}"
    )
    run_server(data, {"port": port})


def _fill_with_sample(folder: DataFolder, base_url: str) -> None:
    from cdc_ld.sample import sample_reports

    if folder.exists():
        if folder.current().number and not load_settings(folder.path).sample:
            raise CdcLdError(f"{folder.path} holds real data. Give the demo a folder of its own.")
        rebase(folder, base_url, "demo")
    ensure_site(folder, {"base_url": base_url, **_SAMPLE_SETTINGS})
    say(f"Generating sample data in {folder.path}.")
    sample = input_reports("generated sample", list(sample_reports(datetime.now().astimezone())))
    with progress_bar() as progress:
        options = ReadOptions(
            load_settings(folder.path).limits, rules="as-reported", progress=progress
        )
        publish(folder, Request([sample], options, Submitter(DEMO)))


@click.command()
@click.argument("target", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@data_option
def build(target: Path, folder: DataFolder) -> None:
    """Write the site to DIR as static files, for plain web hosting."""
    from cdc_ld.web.static_site import build_site

    with progress_bar() as progress:
        files = build_site(folder.path, target, progress, lambda text: say(f"warning: {text}"))
    base = folder.current().iris.base
    say(f"Wrote {files:,} files to {target}, to be served at {base}/.")
    if "//localhost" in base:
        say("That is not a public address. Set one with `cdc-ld rebase URL`, and build again.")


COMMANDS = (serve, demo, build)
