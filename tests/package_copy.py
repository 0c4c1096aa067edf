"""A copy of the package that a test can add files to, and then run in other processes."""

import shutil
import subprocess
from contextlib import contextmanager

import requests

from tests.support import COMMAND, ROOT, environment, free_port, running


class PackageCopy:
    """`root` holds the copy, and is the folder in which its commands run."""

    def __init__(self, root):
        self.root = root
        shutil.copytree(ROOT / "cdc_ld", root / "cdc_ld")
        self.env = environment(yasgui="none") | {"PYTHONPATH": str(root)}

    def write(self, name, text):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")

    def run(self, *words, status=0):
        command = [*COMMAND, *map(str, words)]
        result = subprocess.run(
            command, cwd=self.root, env=self.env, capture_output=True, text=True, timeout=120
        )
        assert result.returncode == status, result.stderr
        return result

    @contextmanager
    def serving(self):
        """Serves the copy's site, and gives a function that gets a path from it."""
        port = free_port()
        command, url = [*COMMAND, "serve", "--port", str(port)], f"http://127.0.0.1:{port}"
        with running(command, url, "/healthz", self.env, self.root):
            yield lambda path: requests.get(url + path, timeout=60)
