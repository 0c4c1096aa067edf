"""Other SPARQL stores, each started on loopback for the length of a block."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.support import free_port, need, running

TOOLS = Path(sys.executable).parent
_VIRTUOSO_INI = """
[Database]
DatabaseFile = virtuoso.db
ErrorLogFile = virtuoso.log
LockFile = virtuoso.lck
TransactionFile = virtuoso.trx
xa_persistent_file = virtuoso.pxa
MaxCheckpointRemap = {buffers}
TempStorage = TempDatabase
[TempDatabase]
DatabaseFile = temp.db
TransactionFile = temp.trx
[Parameters]
ServerPort = 127.0.0.1:{sql_port}
DisableUnixSocket = 1
DirsAllowed = ., {folder.parent}
NumberOfBuffers = {buffers}
MaxDirtyBuffers = {dirty}
ThreadsPerQuery = 2
AsyncQueueMaxThreads = 4
MaxQueryMem = 2G
CaseMode = 2
CheckpointInterval = 0
[HTTPServer]
ServerPort = 127.0.0.1:{http_port}
ServerThreads = 10
[SPARQL]
ResultSetMaxRows = {max_rows}
MaxQueryExecutionTime = 0
"""


@dataclass(frozen=True, slots=True)
class Virtuoso:
    url: str
    sql_port: int

    def start_sql(self, statements: str) -> subprocess.Popen[str]:
        # dba/dba is the login of a database that has just been made.
        command = ["isql-vt", f"127.0.0.1:{self.sql_port}", "dba", "dba", f"exec={statements}"]
        return subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )

    def sql(self, *in_parallel: str) -> None:
        for process in [self.start_sql(statements) for statements in in_parallel]:
            output = process.communicate()[0]
            if process.returncode or "*** Error" in output:
                raise RuntimeError(output)

    def allow_updates(self) -> None:
        self.sql("GRANT SPARQL_UPDATE TO \"SPARQL\"; RDF_DEFAULT_USER_PERMS_SET('nobody', 7);")


@contextmanager
def virtuoso(folder: Path, buffers: int = 10_000, max_rows: int = 1_000_000) -> Iterator[Virtuoso]:
    """`buffers` are 8 kB each. It may read files beside `folder`."""
    need(shutil.which("virtuoso-t"), "Debian's virtuoso-opensource-7-bin is not installed")
    home, http_port, sql_port = folder / "virtuoso", free_port(), free_port()
    home.mkdir(parents=True, exist_ok=True)
    settings = {"buffers": buffers, "dirty": buffers * 3 // 4, "max_rows": max_rows}
    ini = _VIRTUOSO_INI.format(folder=folder, http_port=http_port, sql_port=sql_port, **settings)
    (home / "virtuoso.ini").write_text(ini)
    url = f"http://127.0.0.1:{http_port}"
    with running(["virtuoso-t", "+foreground"], url, "/sparql", cwd=home):
        yield Virtuoso(f"{url}/sparql", sql_port)


@contextmanager
def oxigraph(store: Path, command: str = "serve-read-only") -> Iterator[str]:
    address = f"127.0.0.1:{free_port()}"
    with running([TOOLS / "oxigraph", command, "-l", store, "-b", address], f"http://{address}"):
        yield f"http://{address}/query"
