"""One self-contained web page of irradiation, tilt and yield."""
