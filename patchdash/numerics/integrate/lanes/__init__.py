"""The explicit method for several runs at once, in the processor's vector lanes. `batch` is the way in."""
