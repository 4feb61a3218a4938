"""Any result, summed up by polygons."""
