"""Samplers for the distributions that users bring: tables, data, cdfs and densities."""
