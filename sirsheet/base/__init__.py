"""What every stage needs: errors, limits, numbers as text, safe files and progress."""
