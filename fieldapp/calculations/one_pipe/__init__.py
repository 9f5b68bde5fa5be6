"""Room temperatures down a one-pipe riser."""
