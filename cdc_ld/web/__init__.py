"""The Flask application: pages, the SPARQL endpoint, and what crawlers look for."""
