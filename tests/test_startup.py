"""Nothing is compiled before it is needed, and nothing twice."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import mne_emd

CALL = "import mne_emd, numpy; mne_emd.EMD().fit_transform(numpy.sin(range(99)))"


def python(code, **options):
    return subprocess.check_output([sys.executable, "-c", code], text=True, **options)


def test_importing_loads_no_library():
    loaded = python("import mne_emd.cli, sys; print(*sys.modules)").split()
    assert not {"numba", "mne", "sklearn", "matplotlib"} & set(loaded)


def test_the_cache_serves_an_install_that_cannot_be_written_to(tmp_path):
    package = tmp_path / "mne_emd"
    shutil.copytree(Path(mne_emd.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    (package / "_kernels/__pycache__").touch()  # Unlike permissions, a file stops root too.
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path))
    first, second = (python(CALL, cwd=tmp_path, env=env) for _ in range(2))
    assert "Compiling mne_emd's kernel sift_first_modes" in first
    assert "multivariate" not in first and "Compiling" not in second
