"""Reading and writing users' tables: riser tables, radiator lists and reading logs."""
