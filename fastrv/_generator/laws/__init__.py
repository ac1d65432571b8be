"""The public method of each univariate law, by family. draws.py joins them."""
