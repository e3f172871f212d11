from ._denoiser import EMDDenoiser

__all__ = ["EMDDenoiser"]
