"""Running a function over blocks: chunks, overlaps, graphs and workers."""
