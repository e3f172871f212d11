from ._remover import NAMEMDEOGRemover

__all__ = ["NAMEMDEOGRemover"]
