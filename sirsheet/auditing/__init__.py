"""From cells to tables, to the rule that they compute, to findings."""
