"""Ways to follow orbits: one at a time for any model, or many at once in the processor's vector lanes."""
