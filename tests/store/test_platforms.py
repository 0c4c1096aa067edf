"""What the files need on Windows and macOS. Both systems are faked here."""

import errno
import fcntl
import os
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

from cdc_ld import files

F_FULLFSYNC = 51  # from macOS's sys/fcntl.h


def pretend(monkeypatch, platform):
    monkeypatch.setattr(files, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(files, "time", SimpleNamespace(sleep=lambda seconds: None))


@pytest.mark.parametrize(
    ("platform", "refusals", "left"),
    [("win32", 5, "new"), ("win32", 99, "old"), ("linux", 1, "old")],
)
def test_on_windows_a_file_is_replaced_once_its_reader_has_closed_it(
    tmp_path, monkeypatch, platform, refusals, left
):
    (file := tmp_path / "CURRENT").write_text("old")
    errors, replace = [PermissionError(errno.EACCES, "Access is denied")] * refusals, Path.replace

    def refuse_at_first(source, target):
        if errors:
            raise errors.pop()
        return replace(source, target)

    pretend(monkeypatch, platform)
    monkeypatch.setattr(Path, "replace", refuse_at_first)
    with pytest.raises(PermissionError) if left == "old" else nullcontext():
        files.write_atomically(file, "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == [left]


@pytest.mark.parametrize(
    ("failure", "expected"),
    [(None, ["full"] * 2), (errno.ENOTSUP, ["full", "plain"] * 2), (errno.EIO, ["full"])],
)
def test_macos_gets_a_full_flush_of_a_file_and_its_folder(tmp_path, monkeypatch, failure, expected):
    flushes = []

    def control(descriptor, command):
        flushes.append({F_FULLFSYNC: "full"}[command])
        if failure:
            raise OSError(failure, os.strerror(failure))

    pretend(monkeypatch, "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", F_FULLFSYNC, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushes.append("plain"))
    with pytest.raises(OSError) if failure == errno.EIO else nullcontext():
        files.write_atomically(tmp_path / "CURRENT", "new")
    assert flushes == expected
