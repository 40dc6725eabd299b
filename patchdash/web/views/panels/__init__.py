"""Panels that several views show."""
