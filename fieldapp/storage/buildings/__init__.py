"""Buildings, with their revisions, valve types and calculations."""
