"""Arrays, vectors and shuffles on a stream.

The user's code only describes a call, in an `Order`. A `Service`, which is compiled and cached
here, checks it and draws.
"""
