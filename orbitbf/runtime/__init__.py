"""Running a protocol on any backend: nodes, links, the one loop, and recovery."""
