"""Running a scheme on any backend: delivering its messages, iterating, and surviving faults."""
