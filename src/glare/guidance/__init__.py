"""Attitude laws, slews, the sequences of a Moon pause, telecommands and their proof."""
