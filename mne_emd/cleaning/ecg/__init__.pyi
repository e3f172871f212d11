from ._canceller import CEEMDANECGCanceller

__all__ = ["CEEMDANECGCanceller"]
