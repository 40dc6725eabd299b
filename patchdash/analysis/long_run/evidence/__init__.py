"""The evidence that each verdict needs. Every test takes many orbits at once, and treats each on its own."""
