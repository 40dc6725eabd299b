"""Periodic orbits by orthogonal collocation on an adaptive mesh (Doedel, Keller and Kernévez, 1991)."""
