"""The log of `cdc-ld serve` says what happened, and holds nothing that a client sent."""

import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import requests

from tests.sparql.support import post
from tests.support import COMMAND, environment, free_port, running, serving
from tests.web.server.support import RECORD, events, until

PATIENT = "Quillfeather"
FAULTY_SERVER = """
import logging, sys, threading, warnings
from flask import Response, request
from cdc_ld.cli import main
from cdc_ld.web.views.health import blueprint

@blueprint.post("/fault/<where>/<rest>")
def fault(where, rest):
    cell = request.get_data(as_text=True)
    if where == "view":
        int(cell)
    if where == "file":
        open(rest)
    if where == "stream":
        return Response(str(int(text)) for text in ["1", cell])
    warnings.warn(cell)
    logging.getLogger("rdflib").warning(cell)
    thread = threading.Thread(target=int, args=[cell])
    thread.start()
    thread.join()
    return "done"

if __name__ == "__main__":
    main()
"""


def stopped(server):
    server.process.terminate()
    assert server.process.wait(30) == 0
    return events(server)


@pytest.mark.slow
def test_each_event_is_a_line_and_no_token_is_logged_wherever_it_was_put(small, bearer):
    header = bearer()
    token = header["Authorization"].split()[1]
    piece = token[-12:]
    with serving(small.path, proxies=1) as server:
        url = server.url
        requests.get(f"{url}/hospitals/11111", headers={"X-Forwarded-For": "192.0.2.7"})
        assert requests.post(f"{url}/submissions", RECORD, headers=header).status_code == 201
        requests.post(f"{url}/submissions?name={PATIENT}", f"a,b\n{PATIENT},1", headers=header)
        for secret in (token, piece):
            requests.post(f"{url}/submit", {"token": secret, "ticket": secret})
            requests.get(f"{url}/hospitals", {"q": secret, "access_token": secret})
            post(url, f"SELECT {secret}")
            for path in ("/{}", "/hospitals/{}", "/hospitals/{}/", "/fhir/Location/{}"):
                for method in ("GET", "OPTIONS", secret):
                    requests.request(method, url + path.format(secret), allow_redirects=False)
            for name in ("Cookie", "User-Agent", "Referer", "Host", "X-Forwarded-For"):
                requests.get(url, headers={name: secret})
            requests.get(url, headers={"X-Forwarded-For": f"fe80::%{secret}"})
        start, _, page, submission, *others, stop = stopped(server)
        text = server.log.read_text()
    assert piece not in text and PATIENT not in text
    assert (start["event"], start["url"], stop["event"]) == ("start", f"{url}/", "stop")
    wanted = {"event": "request", "method": "GET", "path": "/hospitals/11111", "status": 200}
    assert (wanted | {"client": "192.0.2.7"}).items() <= page.items()
    assert (submission["route"], submission["status"]) == ("/submissions", 201)
    assert [event["event"] for event in others] == ["request"] * (1 + 2 * (3 + 12 + 6))


@pytest.mark.slow
def test_an_error_is_logged_with_its_traceback_but_not_its_values(small, bearer, tmp_path):
    token, port = bearer()["Authorization"].split()[1], free_port()
    (tmp_path / "faulty.py").write_text(FAULTY_SERVER)
    command = [sys.executable, tmp_path / "faulty.py", "serve", "--port", str(port)]
    env = environment(data=small.path)
    with running(command, f"http://127.0.0.1:{port}", "/healthz", env) as server:
        statuses = [
            requests.post(f"{server.url}/fault/{where}/{token}", PATIENT).status_code
            for where in ("view", "file", "elsewhere")
        ]
        with pytest.raises(requests.RequestException):
            requests.post(f"{server.url}/fault/stream/{token}", PATIENT)
        until(lambda: sum(event["level"] == "error" for event in events(server)) == 4)
        view, file, thread, stream = [e for e in stopped(server) if e["level"] == "error"]
        text = server.log.read_text()
    assert statuses == [500, 503, 200]
    assert token[-12:] not in text and PATIENT not in text
    assert view["message"] == "A request to /fault/<where>/<rest> failed."
    assert view["traceback"][-2] == f'File "{tmp_path / "faulty.py"}", line 11, in fault'
    assert [event["traceback"][-1] for event in (view, thread, stream)] == ["ValueError"] * 3
    assert "No such file" in file["message"]


@pytest.mark.slow
def test_a_query_process_that_fails_is_logged_in_the_same_way(small, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nif sys.flags.safe_path:\n    import cdc_ld.sparql.evaluate as e\n"
        "    e.evaluated = lambda snapshot, query, *limits: int(query.text)\n"
    )
    port = free_port()
    command, env = [*COMMAND, "serve", "--port", str(port)], environment(data=small.path)
    env["PYTHONPATH"] += f"{os.pathsep}{tmp_path}"
    with running(command, f"http://127.0.0.1:{port}", "/healthz", env) as server:
        assert post(server.url, PATIENT).status_code == 500
        until(lambda: any("traceback" in event for event in events(server)))
        assert [e["traceback"][-1] for e in events(server) if "traceback" in e] == ["ValueError"]
        assert PATIENT not in server.log.read_text()


@pytest.mark.slow
def test_a_store_that_repeats_its_login_does_not_get_it_logged():
    secret = "sesame" * 20

    class Repeating(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(500)
            self.end_headers()
            self.wfile.write(f"Bad login {secret}".encode())

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Repeating) as store:
        threading.Thread(target=store.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{store.server_port}/sparql"
        with serving(None, "--endpoint", f"{url}?key=sesame", store_token=secret) as server:
            messages = [event["message"] for event in stopped(server)]
        store.shutdown()
    assert f"{url} answered 500." in messages
    assert "sesame" not in "".join(messages)


@pytest.mark.slow
def test_the_text_format_is_short(small):
    with serving(small.path, log_format="text") as server:
        server.process.terminate()
        server.process.wait(30)
        lines = server.log.read_text().splitlines()
    assert lines == [f"Serving {small.path} at {server.url}/ (Ctrl-C stops it).", "Stopped."]


def test_create_app_leaves_logging_to_its_host(small):
    script = """if True:
        import logging, sys, threading
        from cdc_ld import create_app
        logging.basicConfig(stream=sys.stdout, format="host: %(message)s")
        def setup():
            return [*logging.root.handlers, logging.root.level, threading.excepthook]
        before, client = setup(), create_app().test_client()
        client.get("/robots.txt")
        assert setup() == before
        logging.getLogger("cdc_ld").setLevel("INFO")
        client.get("/healthz")"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=environment(data=small.path),
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr) == ("host: GET /healthz 200\n", "")
