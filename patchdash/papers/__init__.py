"""The statements of papers, checked against the engine, and guided lessons."""
