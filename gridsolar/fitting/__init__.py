"""Calibrating models and scoring them against a reference."""
