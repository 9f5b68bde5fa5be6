"""The valves of a district-heating substation: their scheme, sizes and settings."""
