"""The load benchmark passes a sound server, and can tell when one is not."""

import os

import pytest

from benchmarks import load
from benchmarks.data import Size


@pytest.mark.slow
def test_it_reports_failed_requests_and_lost_submissions(tmp_path, monkeypatch):
    send = load.Load._send

    def unsound(self, connection, kind, path, *rest, **options):
        path = {"submission": f"{path}?dry-run", "page": "/nowhere"}.get(kind, path)
        return send(self, connection, kind, path, *rest, **options)

    monkeypatch.setattr(load.Load, "_send", unsound)
    monkeypatch.setattr(load, "MIX", dict.fromkeys(load.MIX, 1))
    monkeypatch.setattr(load, "CLIENTS", 12)
    lost, failed = load.run(tmp_path, Size(hospitals=5, days=3), seconds=1)
    assert "acknowledged submissions were lost" in lost and failed.endswith(" of 404.")


@pytest.mark.slow
def test_it_finds_no_fault_in_a_short_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(load, "MIX", dict.fromkeys(load.MIX, 1))
    monkeypatch.setattr(load, "CLIENTS", 12)
    assert load.run(tmp_path, Size(hospitals=5, days=3), seconds=1) == []
    assert "\n0 submissions were acknowledged" not in capsys.readouterr().out


def test_a_file_with_two_names_counts_once(tmp_path):
    (tmp_path / "a").write_bytes(b"12345")
    os.link(tmp_path / "a", tmp_path / "b")
    assert load.disk_bytes(tmp_path) == 5
