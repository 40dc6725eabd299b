"""Does a model fit a table of counts, and with which values? docs/methods/fitting.md describes the method."""
