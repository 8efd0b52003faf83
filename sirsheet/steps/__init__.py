"""A scenario expanded into a step plan, and the plan run into a table."""
