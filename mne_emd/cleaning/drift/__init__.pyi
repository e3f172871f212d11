from ._detrender import EnergyDetrender

__all__ = ["EnergyDetrender"]
