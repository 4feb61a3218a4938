"""Files on a web server or in a cloud bucket, of which only the parts that are needed are fetched."""
