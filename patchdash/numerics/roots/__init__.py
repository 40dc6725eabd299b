"""Roots of a model's rates, and of its characteristic equation."""
