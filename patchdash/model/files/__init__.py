"""Models as text: TOML files, typed equations and XPPAUT files."""
