"""A job that passes a limit or crashes ends its own process, and nothing else."""

import os
import subprocess
import sys
from functools import partial

import psutil
import pytest

from cdc_ld.model.errors import UnreadableError
from cdc_ld.workers.messages import MAX_RESULT_BYTES, Job
from cdc_ld.workers.pool import WorkerPool
from cdc_ld.workers.process import StoppedError, Worker
from tests.support import ROOT, environment
from tests.web.server.support import until
from tests.workers import jobs

MB = 1 << 20
GET_PID = Job(os.getpid, 60, 1000 * MB)


@pytest.fixture(scope="module")
def pool():
    pool = WorkerPool(partial(Worker, jobs.__name__, "A test process", jobs.nothing))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT))
        yield pool
    pool.close()


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def stop_of(pool, job):
    with pytest.raises(StoppedError) as raised:
        pool.run(job)
    return raised.value


def test_an_expected_error_arrives_whole_and_the_process_is_kept(pool):
    pid = pool.run(GET_PID)
    with pytest.raises(UnreadableError, match=r"^beds\.csv row 3: it is empty\.$") as raised:
        pool.run(Job(jobs.refuse, 60, 1000 * MB, (UnreadableError,)))
    assert (raised.value.code, raised.value.row) == ("no-data", 3)
    assert pool.run(GET_PID) == pid != os.getpid()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (jobs.fill_the_disk, "disk"),
        (jobs.segfault, "stack"),
        (partial(bytes, MAX_RESULT_BYTES), "result"),
    ],
)
def test_a_job_is_stopped_with_its_cause(call, cause, pool, tmp_path):
    pid = pool.run(GET_PID)
    assert stop_of(pool, Job(call, 30, 1000 * MB, (), tmp_path, tmp_path, MB)).cause == cause
    assert is_gone(pid)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="there every test has a real launcher")
def test_the_memory_limit_measures_the_worker_and_not_its_launcher(tmp_path, monkeypatch):
    """On Windows, a virtual environment's python.exe starts the real one and waits for it."""
    launcher = tmp_path / "python"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setattr(sys, "executable", str(launcher))
    killed = []
    pool = WorkerPool(partial(Worker, jobs.__name__, "A test process", jobs.nothing), killed.append)
    try:
        pid = pool.run(GET_PID)
        assert psutil.Process(pid).ppid() != os.getpid()
        assert stop_of(pool, Job(jobs.allocate, 30, 300 * MB)).cause == "memory"
        assert is_gone(pid) and killed == [pid]
    finally:
        pool.close()


PARENT = """
import sys, functools, pathlib
from cdc_ld.workers.messages import Job
from cdc_ld.workers.process import Worker
from tests.workers import jobs
call = functools.partial(jobs.hold_the_gil, pathlib.Path(sys.argv[1]))
Worker(jobs.__name__, "", jobs.nothing).run(Job(call, 60, 1 << 30), lambda: False)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it ends at its time limit")
def test_a_worker_that_is_stuck_in_native_code_ends_with_its_parent(tmp_path):
    started = tmp_path / "pid"
    with subprocess.Popen([sys.executable, "-c", PARENT, started], env=environment()) as parent:
        try:
            until(lambda: started.exists() and started.read_text())
        finally:
            parent.kill()
    until(lambda: is_gone(int(started.read_text())))
