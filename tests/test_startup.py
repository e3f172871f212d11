"""Nothing is compiled before it is needed, and nothing twice."""

import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mne_emd
from mne_emd._kernels import _jit

CALL = "import mne, mne_emd, numpy; mne_emd.RLSFilter().push(*numpy.ones((2, 99)))"


def python(code, **options):
    return subprocess.check_output([sys.executable, "-c", code], text=True, **options)


def test_importing_loads_no_library():
    loaded = python("import mne_emd.cli, sys; print(*sys.modules)").split()
    assert not {"numba", "mne", "sklearn", "matplotlib"} & set(loaded)


@pytest.fixture
def install(tmp_path):
    """A copy of the package, and a way to run code on it with a home and a temporary folder."""
    package = tmp_path / "mne_emd"
    shutil.copytree(Path(mne_emd.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    (tmp_path / "tmp").mkdir()
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    env |= {"TMPDIR": str(tmp_path / "tmp")}
    return lambda code, **more: python(code, cwd=tmp_path, env=env | more)


def cached(folder):
    """The top folders that hold compiled kernels."""
    return {path.relative_to(folder).parts[0] for path in folder.rglob("*.nbi")}


def test_a_kernel_is_compiled_once_and_again_after_an_edit_of_any_kernel(install, tmp_path):
    assert "Compiling mne_emd's kernel rls_cancel" in install(CALL)
    assert "Compiling" not in install(CALL)
    with (tmp_path / "mne_emd/_kernels/spline.py").open("a") as source:
        source.write("# An edit.\n")
    assert "Compiling" in install(CALL)
    assert cached(tmp_path) == {"home"}


def test_compiling_leaves_the_garbage_collector_as_it_was(monkeypatch):
    monkeypatch.setattr(_jit, "cache_folder", lambda: None)
    monkeypatch.setattr(_jit, "_entry_points", set())
    for switch, running in ((gc.disable, False), (gc.enable, True)):
        switch()
        assert _jit.kernel(lambda: 1)() == 1
        assert gc.isenabled() == running


def test_numbas_own_setting_is_obeyed(install, tmp_path):
    install(CALL, NUMBA_CACHE_DIR=str(tmp_path / "chosen"))
    assert cached(tmp_path) == {"chosen"}


def test_a_home_that_cannot_be_written_to(install, tmp_path):
    (tmp_path / "home").touch()  # Unlike permissions, a file stops root too.
    install(CALL)
    assert cached(tmp_path) == {"tmp"}


@pytest.mark.skipif(os.name != "posix", reason="needs Unix permissions")
def test_a_temporary_folder_that_others_can_write_to_is_not_used(install, tmp_path):
    (tmp_path / "home").touch()
    (shared := tmp_path / f"tmp/mne-emd-{os.getuid()}").mkdir()
    shared.chmod(0o777)
    assert "Compiling" in install(CALL)
    assert cached(tmp_path) == set()


def test_other_packages_keep_their_caches(install, tmp_path):
    (tmp_path / "other").mkdir()
    source = "import numba\n@numba.njit(cache=True)\ndef one():\n    return 1\none()\n"
    (tmp_path / "other/__init__.py").write_text(source)
    install("import mne_emd._kernels.rls, other")
    assert cached(tmp_path) == {"other"}
