"""The stages that several uses share, by subject."""
