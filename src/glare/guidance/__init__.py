"""Pauses and science sessions, their telecommands, what is on board, and the proof."""
