"""Class sets: an exercise for each student, and its marking."""
