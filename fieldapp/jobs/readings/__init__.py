"""Readings: their schema, times, gauges and provenance."""
