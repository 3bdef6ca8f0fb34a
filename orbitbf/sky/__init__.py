"""Satellites on real or Walker orbits, seen from the ground."""
