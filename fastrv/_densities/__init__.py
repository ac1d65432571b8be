"""The user's function: compile it, probe it, integrate it and tabulate it."""
