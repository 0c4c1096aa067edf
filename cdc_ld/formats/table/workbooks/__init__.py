"""Reads xlsx, xls and ods workbooks as sheets of text cells."""
