"""Branch-free elementary functions that give the same bits on every CPU."""
