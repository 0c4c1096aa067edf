"""The code that changes a site's data, shared by the command line, the web and the Python API."""
