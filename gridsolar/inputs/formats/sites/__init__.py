"""Readers of the fixed formats in which solar services and crop models keep the weather of a site."""
