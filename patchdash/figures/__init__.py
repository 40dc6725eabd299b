"""Plotly figures as plain dicts, each a pure function of results."""
