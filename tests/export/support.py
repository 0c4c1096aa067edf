"""A helper for the export tests."""

from click.testing import CliRunner

from cdc_ld.cli import main


def exported(site, format, *flags):
    """Return the bytes that `cdc-ld export` prints."""
    result = CliRunner().invoke(
        main, ["export", "--data", str(site.path), "--format", format, *flags]
    )
    assert result.exit_code == 0, result.output
    return result.stdout_bytes
