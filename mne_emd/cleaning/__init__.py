"""Cleaners: one method a file, on one base class and one overlap-add engine."""
