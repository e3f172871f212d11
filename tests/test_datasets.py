import hashlib
import socket
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_emd import datasets
from mne_emd.datasets import fetch_bonn, load_bonn

pytestmark = pytest.mark.filterwarnings("ignore:A Bonn set has")
SAMPLES = np.random.default_rng(0).integers(-500, 500, 4097)


def text(offset=0):
    return "".join(f"{value + offset}\n" for value in SAMPLES)


def pack(file, members):
    file.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file


@pytest.fixture(autouse=True)
def dead_end(monkeypatch):
    """Point the default address at a port of our own, where nothing listens."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        monkeypatch.setattr(datasets, "_BASE_URL", f"http://127.0.0.1:{held.getsockname()[1]}/")
        yield


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The address of a loopback server with sets Z and S, and the paths that it was asked for."""
    asked, site = [], tmp_path / "site"

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *args):
            asked.append(self.path)

    for letter in "ZS":
        address = datasets._ARCHIVES[letter][0]
        content = pack(site / address, {f"{letter}001.txt": text()}).read_bytes()
        entry = address, hashlib.sha256(content).hexdigest()
        monkeypatch.setitem(datasets._ARCHIVES, letter, entry)
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=site)) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}", asked
        httpd.shutdown()


def test_archives_and_folders_as_people_have_them(tmp_path):
    members = {"N/N010.TXT": text(3), "__MACOSX/N/._N010.TXT": "junk", "N/N002.TXT": text(2)}
    pack(tmp_path / "N.ZIP", members)
    inner = pack(tmp_path / "s.zip", {"S001.txt": text(4)})
    pack(tmp_path / "mirror.zip", {"data/s.zip": inner.read_bytes(), "__MACOSX/._s.zip": "junk"})
    inner.unlink()
    (folder := tmp_path / "Sätze" / "Set A").mkdir(parents=True)
    for name, content in {"z007.txt": text(1), "N002.txt": text(2), "README.txt": "Hi"}.items():
        (folder / name).write_text(content)
    with pytest.warns(RuntimeWarning, match="1 of set Z, 0 of set O"):
        epochs = load_bonn(tmp_path)
    assert_allclose(epochs.get_data()[:, 0], 1e-6 * (SAMPLES + np.arange(1, 5)[:, None]))
    assert epochs.info["sfreq"] == 173.61 and epochs.events[:, 2].tolist() == [1, 3, 3, 5]
    assert epochs.metadata["segment"].tolist() == ["Z007", "N002", "N010", "S001"]
    assert epochs.metadata["seizure"].tolist() == [False, False, False, True]
    assert epochs["interictal"].metadata["state"].tolist() == ["interictal"] * 2
    assert load_bonn(tmp_path, sets="ea").metadata["set"].tolist() == ["Z", "S"]
    assert len(load_bonn(str(tmp_path / "N.ZIP"))) == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", " \n\n", ";;\n"])
def test_spellings_of_a_file(tmp_path, encoding, line_end):
    (tmp_path / "o001.TXT").write_bytes(text().replace("\n", line_end).encode(encoding))
    assert_allclose(load_bonn(tmp_path).get_data()[0, 0], 1e-6 * SAMPLES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", r"F003\.txt holds 0 samples"),
        ("1\n" * 4000, r"F003\.txt holds 4000 samples"),
        ("1\n\nvolts\n", r"Line 3 of .*f\.zip/F003\.txt is not a number: 'volts'"),
        ("nan\n" * 4097, r"Line 1 of .*F003\.txt"),
        (b"\xff\x00\x81", r"Line 1 of .*F003\.txt"),
    ],
    ids=["empty", "short", "word", "nan", "binary"],
)
def test_a_broken_file_is_named(tmp_path, content, message):
    pack(tmp_path / "f.zip", {"F001.txt": text(), "F003.txt": content})
    with pytest.raises(ValueError, match=message):
        load_bonn(tmp_path)


def test_other_faults(tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        load_bonn(tmp_path / "absent")
    archive = pack(tmp_path / "z.zip", {"Z001.txt": text()})
    with pytest.raises(FileNotFoundError, match="set S"):
        load_bonn(tmp_path, sets=["Z", "S"])
    with pytest.raises(ValueError, match="sets must"):
        load_bonn(tmp_path, sets="X")
    (tmp_path / "Z001.txt").write_text(text(1))
    with pytest.raises(ValueError, match="differ"):
        load_bonn(tmp_path)
    archive.write_bytes(archive.read_bytes()[:500])
    with pytest.raises(ValueError, match=r"z\.zip is no readable zip"):
        load_bonn(tmp_path)


def test_fetch_shows_the_terms_and_downloads_once(tmp_path, server, capsys, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    for _ in range(2):
        folder = fetch_bonn(sets="ZS", base_url=server[0])
    assert folder == tmp_path / "bonn" and server[1] == ["/21874/z.zip", "/21875/s.zip"]
    assert "research and education only" in capsys.readouterr().out
    assert load_bonn(folder).metadata["set"].tolist() == ["Z", "S"]


def test_fetch_keeps_no_wrong_download_and_replaces_no_file(tmp_path, server):
    pack(tmp_path / "site/21875/s.zip", {"S001.txt": text(1)})
    with pytest.raises(OSError, match="SHA256"):
        fetch_bonn(tmp_path / "data", sets="S", base_url=server[0])
    assert not list((tmp_path / "data").iterdir())
    (own := tmp_path / "data/z.zip").write_text("mine")
    with pytest.raises(ValueError, match="checksum differs"):
        fetch_bonn(own.parent, sets="Z", base_url=server[0])
    assert own.read_text() == "mine"


def test_offline_the_error_says_where_to_put_the_files(tmp_path):
    with pytest.raises(OSError, match=r"z\.zip, o\.zip, n\.zip, f\.zip, s\.zip") as caught:
        fetch_bonn(tmp_path)
    assert f"put them in {tmp_path}" in str(caught.value)


@pytest.mark.filterwarnings("error")
def test_the_real_archives(data_dir):
    epochs = load_bonn(data_dir / "bonn")
    assert epochs.metadata["set"].tolist() == np.repeat(list("ZONFS"), 100).tolist()
    with zipfile.ZipFile(data_dir / "bonn/n.zip") as archive, archive.open("N/N005.TXT") as file:
        assert_allclose(epochs.get_data()[204, 0], 1e-6 * np.loadtxt(file))
    for letter in "ONFS":
        content = (data_dir / f"bonn/{letter.lower()}.zip").read_bytes()
        assert hashlib.sha256(content).hexdigest() == datasets._ARCHIVES[letter][1]
