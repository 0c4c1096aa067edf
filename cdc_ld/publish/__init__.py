"""The one write path: the command line, the web and the Python API all come through here."""
