"""Downloading daily weather from NASA POWER: which requests to make, making them, and joining the replies."""
