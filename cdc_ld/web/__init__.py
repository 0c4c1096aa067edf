"""The Flask application: pages, the SPARQL endpoint, the HTTP API and files for crawlers."""
