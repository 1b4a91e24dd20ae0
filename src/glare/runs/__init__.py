"""What a run leaves behind: schemas, the run store, exports and the report."""
