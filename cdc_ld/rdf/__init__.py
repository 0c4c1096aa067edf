"""Reports and hospitals as triples, their JSON-LD, and their validation with SHACL."""
