"""Patch networks: their layouts, and the models built on them."""
