"""The summary of one mission file's satellites: its table and its headlines."""
