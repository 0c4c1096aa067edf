"""The data that pages show, read with SPARQL and cached for each snapshot."""
