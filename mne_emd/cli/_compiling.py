"""Compiles the two largest kernels on another core, while the demo imports its libraries."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """A second process fills the cache meanwhile. What it has not done in time is compiled here."""
    with ExitStack() as stack:
        if (os.cpu_count() or 1) > 1:
            quiet = subprocess.DEVNULL
            # With -P it does not take a copy of the package from the current folder.
            line = [sys.executable, "-P", "-m", __name__]
            with suppress(OSError):
                child = subprocess.Popen(line, stdin=quiet, stdout=quiet, stderr=quiet)
                stack.enter_context(child)
                stack.callback(child.kill)
        yield


def compile_sifters() -> None:
    """Call each sifter as the default cleaners do."""
    import numpy as np

    from ..decomposition._sifting import count_extrema, first_modes, make_rule

    x, ties = np.sin(np.arange(128.0)).reshape(2, -1), np.zeros(2)
    count_extrema(x, ties)
    first_modes(x, ties, make_rule("fixed", 1, None, 1, "auto"))

    from .. import MEMD  # This imports MNE, for which the first sifter need not wait.

    MEMD().fit_transform(x)


if __name__ == "__main__":
    compile_sifters()
