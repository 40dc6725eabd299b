"""Formulas as trees: parsing, printing, evaluation and calculus."""
