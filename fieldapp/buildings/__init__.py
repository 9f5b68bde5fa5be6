"""Buildings: the file's schema and validation, the catalogue, and conversion to the core's dataclasses."""
