"""Results drawn as XLSX workbooks of live formulas."""
