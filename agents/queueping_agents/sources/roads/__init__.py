"""Recorded traffic, where each lane is a queue."""
