"""The load benchmark's peer: an application that reads each request and says hello."""

from flask import Flask, request

app = Flask(__name__)


@app.route("/", methods=["GET", "POST"])
@app.route("/<path:path>", methods=["GET", "POST"])
def hello(path: str = "") -> str:
    request.get_data()
    return "Hello"
