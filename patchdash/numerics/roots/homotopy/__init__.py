"""Every isolated root of a rational model, by following the roots of a like system through complex space."""
