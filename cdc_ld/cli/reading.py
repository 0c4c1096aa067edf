"""Commands that get data out: query and export."""

import signal
import sys
import threading
from pathlib import Path

import click

from cdc_ld.cli.common import FILE, data_option, echo_table, output_stream, progress_bar, say
from cdc_ld.export import EXPORT_FORMATS
from cdc_ld.export.file_names import format_of_file, gzipped
from cdc_ld.export.selection import Selection
from cdc_ld.formats.decoding import find_encoding
from cdc_ld.model.entry import InputFile
from cdc_ld.settings import load_settings
from cdc_ld.sparql.evaluate import evaluated
from cdc_ld.sparql.query import Query
from cdc_ld.sparql.results import FORMATS, RequestedFormats, as_table, term_text, write_result
from cdc_ld.store.documents import require_hospital
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.releases import release


@click.command()
@click.argument("text", metavar="QUERY|@FILE")
@data_option
@click.option(
    "--format", type=click.Choice(["table", *FORMATS]), default="table", show_default=True
)
@click.option(
    "--release", "release_name", metavar="NAME", help="Ask a release, not the current data."
)
def query(text: str, folder: DataFolder, format: str, release_name: str | None) -> None:
    """Run a SPARQL query. Common prefixes, such as schema:, are predeclared."""
    if text == "@-":
        text = sys.stdin.read()
    elif text.startswith("@"):
        file = InputFile(text[1:], Path(text[1:]))
        text = file.path.read_text(encoding=find_encoding(file))
    settings = load_settings(folder.path)
    if threading.current_thread() is threading.main_thread():
        # Oxigraph does not return to Python in mid-query, so Ctrl-C has to end the process.
        before = signal.signal(signal.SIGINT, signal.SIG_DFL)
        click.get_current_context().call_on_close(lambda: signal.signal(signal.SIGINT, before))
    snapshot = folder.current()
    if release_name is not None:
        snapshot = release(folder.releases, release_name).snapshot()
    with evaluated(snapshot, Query(text), settings) as done:
        if format == "table":
            columns, rows = as_table(done.result)
            echo_table(columns, [[term_text(term) for term in row] for row in rows])
        else:
            with output_stream(None) as stream:
                write_result(done.result, RequestedFormats.named(format), stream)
    for warning in done.warnings:
        say(f"warning: {warning}")


@click.command()
@data_option
@click.option(
    "--format",
    type=click.Choice(list(EXPORT_FORMATS)),
    help="[default: by -o's suffix, or cdc-csv]",
)
@click.option("--hospital", metavar="ID", help="Only this hospital.")
@click.option(
    "-o", "--output", type=FILE, help="The file to write; .gz compresses it.  [default: stdout]"
)
def export(
    folder: DataFolder, format: str | None, hospital: str | None, output: Path | None
) -> None:
    """Write the site's current data in another format."""
    try:
        format, is_gzipped = format_of_file(
            output.name if output else "", format, lambda text: say(f"warning: {text}")
        )
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    source = folder.current()
    if source.checksums.read():  # an export reads most of the store, so this costs little more
        source.verify()
    iri = None if hospital is None else require_hospital(source, hospital)
    if output is None and sys.stdout.isatty() and "parquet" in format:
        raise click.UsageError("Parquet is not text. Name a file with -o.")
    with (
        output_stream(output) as stream,
        progress_bar(stream.isatty()) as progress,
        gzipped(stream, is_gzipped) as content,
    ):
        EXPORT_FORMATS[format].write(Selection(source, iri, progress), content)


COMMANDS = (query, export)
