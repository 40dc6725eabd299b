"""The Bifurcation view."""
