"""Frames, blocks, buffers, resampling, smoothing, and faults of the recording chain."""
