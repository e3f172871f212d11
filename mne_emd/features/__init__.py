"""Features of modes: signals in, tables out."""
