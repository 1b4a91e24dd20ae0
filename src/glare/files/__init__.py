"""The reading of users' files: text, dates, tables, workbooks and archives."""
