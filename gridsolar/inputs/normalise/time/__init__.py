"""When each value was: stamps, zones, clocks and typical years."""
