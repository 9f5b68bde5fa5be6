"""The heat loss of buried, ducted and open pipes."""
