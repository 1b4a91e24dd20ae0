"""Pointing laws, slews, timelines, avoidance, and the proof that an attitude keeps to its limits."""
