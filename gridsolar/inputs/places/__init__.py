"""Places that users name: outlines of areas, and lists of sites."""
