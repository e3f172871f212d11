from ._reading import read_recording
from ._writing import write_recording

__all__ = ["read_recording", "write_recording"]
