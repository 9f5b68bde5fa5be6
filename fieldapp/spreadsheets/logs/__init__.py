"""Parsing of a firm's tabular readings log into the keys of each reading."""
