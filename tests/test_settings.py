"""cdc-ld.toml, the environment, and `cdc-ld init`."""

import tomllib

import pytest

from cdc_ld import CdcLdError
from cdc_ld.settings import load_settings
from tests.support import record, rows


def test_a_flag_beats_the_environment_which_beats_the_file(tmp_path, monkeypatch):
    assert load_settings(tmp_path).port == 8000
    (tmp_path / "cdc-ld.toml").write_text("port = 1", encoding="utf-8-sig")
    assert load_settings(tmp_path).port == 1
    monkeypatch.setenv("CDC_LD_PORT", "2")
    assert load_settings(tmp_path, {"port": None}).port == 2
    assert load_settings(tmp_path, {"port": 3}).port == 3


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ('titel = "x"', "Did you mean title"),
        ("title = ", "not valid TOML"),
        ("title = 5", "text in quotes"),
        ("port = 1.5", "a positive whole number"),
        ("workers = 0", "a positive whole number"),
        ("query_timeout = nan", "a positive number"),
        ('cache = "maybe"', "true or false"),
        ('license = "javascript:x"', "an http or https URL"),
    ],
)
def test_a_bad_setting_names_the_file_and_the_fault(tmp_path, line, reason):
    (tmp_path / "cdc-ld.toml").write_text(line)
    with pytest.raises(CdcLdError, match=rf"cdc-ld\.toml.*{reason}"):
        load_settings(tmp_path)


def test_a_bad_variable_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("CDC_LD_QUERY_TIMEOUT", "soon")
    with pytest.raises(CdcLdError, match="CDC_LD_QUERY_TIMEOUT"):
        load_settings(tmp_path)


def test_init_changes_only_what_it_is_given(cli, site):
    file, title = site.path / "cdc-ld.toml", 'Beds "today" \\ Å'
    cli("init", "--title", title)
    file.write_text(file.read_text(encoding="utf-8") + "# Mine.\nport = 9\n", encoding="utf-8")
    cli("init", "--publisher", "Larkspur County")
    text = file.read_text(encoding="utf-8")
    expected = {"title": title, "port": 9, "publisher": "Larkspur County"}
    assert tomllib.loads(text).items() >= expected.items() and "# Mine." in text


def test_the_base_url_starts_every_iri_and_is_not_changed_by_accident(cli, site, table):
    cli("init", "--base-url", "https://example.org/beds/")
    site.publish(table(record()))
    result = cli("init", "--base-url", "https://example.com")
    assert result.exit_code == 1 and "cdc-ld rebase" in result.stderr
    assert rows(site, "SELECT ?h { ?h a schema:Hospital }") == [
        ("https://example.org/beds/hospitals/12345",)
    ]


def test_a_bad_base_url_makes_no_site(cli, site):
    assert cli("init", "--base-url", "example.org").exit_code == 1
    assert not site.path.exists()
