"""The workbook of `analyze`, a module to a sheet."""
