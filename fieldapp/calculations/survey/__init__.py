"""Pipe sizes, heat loss and rooms over a whole building. It takes a building, so it is not in the registry."""
