"""Pointing laws, slews and their sequences, timelines, clearances and avoidance."""
