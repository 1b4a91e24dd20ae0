"""The commands, by subject. Each imports its own stages, so that it pays only for what it uses."""
