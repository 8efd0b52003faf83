"""Gillespie's exact method: the same flows, one person at a time."""
