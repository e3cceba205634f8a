"""Compiled loops that several parts share."""
