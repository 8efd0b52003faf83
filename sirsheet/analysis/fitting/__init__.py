"""Fitting a scenario to observations: set it up, search from several points, and judge the result."""
