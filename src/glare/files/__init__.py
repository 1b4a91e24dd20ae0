"""The reading of users' files: text, tables, workbooks and archives."""
