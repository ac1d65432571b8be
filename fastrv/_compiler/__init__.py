"""All that touches the insides of Numba and LLVM: compiling, caching, memory and vector loops."""
