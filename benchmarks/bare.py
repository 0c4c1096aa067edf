"""The load benchmark's baseline: a Flask application that does no work."""

from flask import Flask, request

app = Flask(__name__)


@app.route("/", methods=["GET", "POST"])
@app.route("/<path:path>", methods=["GET", "POST"])
def hello(path: str = "") -> str:
    """Read the request's body, and return "Hello"."""
    request.get_data()
    return "Hello"
