"""What a file's variables mean: their roles, units and clocks, settled once."""
