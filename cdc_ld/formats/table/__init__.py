"""The reader and writer of tables: CSV, TSV and workbooks, in any layout that has a mapping."""
