"""One reader for every table: CSV, TSV and workbooks, in any layout that a mapping describes."""
