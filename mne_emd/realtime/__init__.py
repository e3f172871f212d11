"""Cleaning of live data."""

from .stream import StreamCleaner

__all__ = ["StreamCleaner"]
