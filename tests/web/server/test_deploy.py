"""The examples in deploy/, with only their addresses and paths changed."""

import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import requests

from tests import stores
from tests.sparql.support import BED_DAYS, BEDS, cells
from tests.support import ROOT, free_port, need, running, serving
from tests.web.server.support import RECORD, events

pytestmark = pytest.mark.slow

AROUND = """
daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
http {{
  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t;
  uwsgi_temp_path t; scgi_temp_path t;
  server {{ listen 127.0.0.1:{ready_port}; access_log off; return 204; }}
  include example.conf;
}}
"""


def example(name, target, changes):
    text = (ROOT / "deploy" / name).read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    target.write_text(text)
    return target


def test_systemd_accepts_the_unit(tmp_path):
    need(shutil.which("systemd-analyze"), "systemd is not installed")
    changes = {"/opt/cdc-ld/bin": Path(sys.executable).parent}
    unit = example("cdc-ld.service", tmp_path / "cdc-ld.service", changes)
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (done.returncode, "cdc-ld" in done.stderr) == (0, False), done.stderr


def behind_nginx(stack, folder, servers):
    """Start nginx, and return its public URL and a session that trusts its certificate."""
    nginx = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
    need(nginx and shutil.which("openssl"), "nginx or openssl is not installed")
    certify = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key.pem "
        "-out certificate.pem -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(certify.split(), cwd=folder, check=True, capture_output=True)
    port, ready_port = free_port(), free_port()
    changes = {
        f"127.0.0.1:800{n};": f"{server.url.removeprefix('http://')};"
        for n, server in enumerate(servers)
    }
    changes |= {"listen 443": f"listen 127.0.0.1:{port}", "/etc/ssl/example.org": folder}
    example("nginx.conf", folder / "example.conf", changes)
    (folder / "nginx.conf").write_text(AROUND.format(ready_port=ready_port))
    command = [nginx, "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"]
    stack.enter_context(running(command, f"http://127.0.0.1:{ready_port}"))
    session = stack.enter_context(requests.Session())
    session.verify, session.trust_env = str(folder / "certificate.pem"), False
    return f"https://127.0.0.1:{port}", session


def test_nginx_shares_reads_among_replicas_and_sends_the_rest_to_the_main_server(
    small, cli, bearer, tmp_path
):
    cli("release", "first")
    with ExitStack() as stack:
        store = stack.enter_context(stores.oxigraph(tmp_path / "store", "serve"))
        assert cli("mirror", store).exit_code == 0
        settings = {"proxies": 1, "query_workers": 1}
        main = stack.enter_context(serving(small.path, **settings))
        replicas = [
            stack.enter_context(serving(None, endpoint=store, **settings)) for _ in range(2)
        ]
        url, session = behind_nginx(stack, tmp_path, [main, *replicas])

        def served(server, route):
            found = [event for event in events(server) if event.get("route") == route]
            return [(event["status"], event["client"]) for event in found]

        once = [(200, "127.0.0.1")]
        for _ in range(2):
            page = session.get(f"{url}/hospitals/11111", headers={"X-Forwarded-For": "192.0.2.1"})
            assert "Alder General" in page.text
        assert [served(replica, "/hospitals/<name:id>") for replica in replicas] == [once, once]
        long_query = {"query": BEDS + " " * 20_000}
        assert cells(session.get(f"{url}/sparql", params=long_query).json()) == BED_DAYS
        assert cells(session.post(f"{url}/sparql", long_query).json()) == BED_DAYS
        assert served(main, "/sparql") == []
        assert "Send one query" in session.post(f"{url}/sparql", {"a": "b"}).text

        in_release = session.post(f"{url}/sparql", {"query": BEDS, "release": "first"})
        assert cells(in_release.json()) == BED_DAYS
        for path in ("/releases/first", "/submit", "/shapes/hospital.ttl"):
            assert session.get(url + path).status_code == 200
        assert served(main, "/shapes/<name>.ttl") == once
        large = RECORD + "\n" * (2 << 20)  # nginx takes 1 MB by default
        assert session.post(f"{url}/submissions", large, headers=bearer()).status_code == 201

        for path in ("/metrics", "/metrics/", "//metrics", "/metrics?a"):
            assert session.get(url + path).status_code == 404

        replicas[0].process.terminate()
        replicas[0].process.wait(30)
        for _ in range(2):
            assert cells(session.post(f"{url}/sparql", long_query).json()) == BED_DAYS
