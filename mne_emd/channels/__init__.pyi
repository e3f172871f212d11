from ._names import guess_type
from ._roles import Roles

__all__ = ["Roles", "guess_type"]
