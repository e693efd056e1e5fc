"""Searches for every root."""
