"""Holds no code: stored pickles name a module here."""
