"""The dashboard: its state, figures, views and server."""
