"""Expression trees: read from text, evaluated as a spreadsheet would, and printed."""
