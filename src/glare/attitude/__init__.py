"""Pointing laws, slews, timelines and clearances, for any satellite."""
