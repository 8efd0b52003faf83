"""The workbook of `sweep`."""
