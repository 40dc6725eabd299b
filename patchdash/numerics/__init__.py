"""Code generation and compiled kernels. Arrays in, arrays out."""
