"""Records the public surface of this checkout in `release-COMMIT.json`, for the tests to keep.

Run it at the top of the release's checkout, with that release's environment:

    python -m tests.frozen.record

For an earlier release, copy this folder into its checkout first. Never record a release again
with later code. If a route has no example that succeeds, add its values to `routes.py`.
"""

import dataclasses
import json
import re
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import cdc_ld
from cdc_ld.settings import Settings
from tests.frozen import commands, routes, surface
from tests.frozen.workspace import HERE, run, unpack
from tests.stores import oxigraph

_PACKAGE = Path(cdc_ld.__file__).parent


@contextmanager
def _workspace():
    with tempfile.TemporaryDirectory() as name:
        unpack(Path(name))
        yield Path(name)


def _web():
    """Return the routes with the answers to their examples, and the metrics."""
    with _workspace() as folder, routes.primary(folder) as (client, token):
        found = routes.routes(client)
        examples = {
            route: [line for method in methods for line in routes.examples(route, method)]
            for route, methods in found.items()
        }
        lines = [line for own in examples.values() for line in own]
        answers, metrics = routes.send_all(client, lines, token), routes.metrics(client)
    with _workspace() as folder, oxigraph(folder / "store", "serve") as url:
        assert run(folder, f"mirror {url}").exit_code == 0
        with routes.replica(folder, url) as client:
            assert routes.routes(client) == found, "Record the replica's routes separately."
            of_replica = routes.send_all(client, lines, "none")
    described = {
        route: {"methods": methods, "answers": {line: answers[line] for line in examples[route]}}
        for route, methods in found.items()
    }
    differing = {line: answer for line, answer in of_replica.items() if answer != answers[line]}
    return {"routes": described, "replica_answers_that_differ": differing, "metrics": metrics}


def record():
    """Return the surface, after checking that this code passes every command case."""
    for case in commands.CASES:
        with _workspace() as folder:
            commands.check(case, folder)
    described = surface.commands()
    return {
        "commands": described,
        "exports": surface.exports(),
        "settings": {field.name: field.default for field in dataclasses.fields(Settings)},
        "mappings": sorted(path.stem for path in _PACKAGE.glob("**/mappings/*.toml")),
        "export_formats": described["export"]["flags"]["--format"]["choices"],
        **_web(),
    }


def _as_text(value):
    """Indent the JSON, but keep on one line each list or object that is short and flat."""

    def joined(match):
        line = json.dumps(json.loads(match[0]))
        return line if len(line) < 90 else match[0]

    return re.sub(r"[\[{]\n[^\[\]{}]*[\]}]", joined, json.dumps(value, indent=1)) + "\n"


if __name__ == "__main__":
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=_PACKAGE, text=True)[:7]
    (HERE / f"release-{commit}.json").write_text(_as_text(record()), encoding="utf-8")
