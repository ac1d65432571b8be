"""The sampling methods, one family a file, each with its declared constraints."""
