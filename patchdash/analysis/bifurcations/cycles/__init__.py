"""Every family of cycles in a diagram: where each starts, how it is followed, and why it ends."""
