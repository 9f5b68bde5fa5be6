"""Conversion of a spreadsheet of risers to a building file."""
