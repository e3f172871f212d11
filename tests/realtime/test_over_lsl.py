"""Real mne-lsl. LSL multicasts and listens on every interface, so each scenario runs in a process
of its own, in a network namespace that has only the loopback interface."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

CONFIG = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
AddressesOverride = {127.0.0.1}
Interfaces = {127.0.0.1}
TTLOverride = 0
[lab]
KnownPeers = {127.0.0.1}
SessionID = mne-emd-test
"""


@pytest.fixture(scope="module")
def isolated():
    """The start of a command line that runs the rest in a new namespace."""
    if find_spec("mne_lsl") is None:
        pytest.skip("needs mne-lsl: install the lsl extra")
    if sys.platform != "linux":
        pytest.skip("needs a network namespace, which only Linux has")
    unshare = ["unshare", "-n" if os.geteuid() == 0 else "-rn"]
    prefix = [*unshare, "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    try:
        subprocess.run([*prefix, "true"], check=True, capture_output=True, text=True)
    except (OSError, subprocess.CalledProcessError) as error:
        pytest.skip(f"cannot make a network namespace: {getattr(error, 'stderr', error)}")
    return prefix


@pytest.mark.parametrize("scenario", ["callback", "command", "faults"])
def test_scenario(isolated, scenario, tmp_path):
    (tmp_path / "lsl_api.cfg").write_text(CONFIG)
    done = subprocess.run(
        [*isolated, sys.executable, Path(__file__).with_name("lsl_scenarios.py"), scenario],
        env=os.environ | {"LSLAPICFG": str(tmp_path / "lsl_api.cfg")},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
