"""The database: tables, connection, migration and backup."""
