"""The folder that `fastrv run` puts on PYTHONPATH. It must hold no other module."""
