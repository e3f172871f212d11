from .lsl import LSLCallback
from .stream import StreamCleaner

__all__ = ["LSLCallback", "StreamCleaner"]
