"""Tiles, retries, broadcasting and threads: the loops that all methods share."""
