"""The economic size of a pipe."""
