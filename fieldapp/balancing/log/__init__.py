"""Replay of the reading log into the state of each valve and pump at each reading."""
