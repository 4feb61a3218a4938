"""Readers of grids that are not CF netCDF. Their values stay on disk until they are needed."""
