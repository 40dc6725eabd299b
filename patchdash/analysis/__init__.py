"""One scientific question a module. Results are immutable and say how far they can be trusted."""
