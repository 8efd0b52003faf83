"""Epidemic models as Excel workbooks of live formulas."""
