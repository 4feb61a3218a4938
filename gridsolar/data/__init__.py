"""What a normalised dataset is: its variables, time, grid and attributes."""
