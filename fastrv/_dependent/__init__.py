"""Dependent draws that need no package of their own: copulas and resampling."""
