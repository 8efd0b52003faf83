"""Results drawn as plain text."""
