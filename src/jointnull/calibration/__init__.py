"""Calibration: an analysis rerun on null data that resemble its own."""
