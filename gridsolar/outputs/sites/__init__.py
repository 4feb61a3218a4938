"""One site's weather, in the files that other models read."""
