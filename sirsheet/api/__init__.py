"""One function for each command: load, compute, draw, write."""
