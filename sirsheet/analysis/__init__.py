"""Everything computed from scenarios and tables. Nothing here draws."""
