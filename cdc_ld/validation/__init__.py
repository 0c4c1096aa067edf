"""SHACL validation: the engine, its messages in plain words, and a lint for shapes files."""
