"""A reader for each file format, listed in one table."""
