from ._remover import LineNoiseRemover

__all__ = ["LineNoiseRemover"]
