"""Other people's files, read into cells."""
