"""The `orbitbf` command."""
