"""The convex steps and searches that the protocols are built from."""
