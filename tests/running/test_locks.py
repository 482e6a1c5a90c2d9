"""File systems without `flock`."""

import errno
import fcntl
import os
import shutil
import socket
import subprocess

import pytest

import sweep
from sweep.results import locking
from sweep.results.destination import claim
from tests.running.support import PATIENCE, PLANE, assert_same_bits, parts, started, undisturbed, write_study

NO_LOCKS = "#include <errno.h>\nint flock(int file, int operation) { errno = ENOLCK; return -1; }\n"


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK], ids=errno.errorcode.get)
def without_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(locking, "LEASE_SECONDS", 0.6)


def test_a_run_that_died_on_another_machine_does_not_block_the_next(
    output, without_flock, monkeypatch, capsys
):
    lease = output.with_name("out.nc.parts") / "lease"
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(socket, "gethostname", lambda: "another-node")
        with claim(output):
            left = lease.read_bytes()
    lease.parent.mkdir()
    lease.write_bytes(left)
    sweep.run(PLANE, output, progress=True)
    assert "to see whether the run" in capsys.readouterr().err
    assert_same_bits(output, undisturbed())
    assert list(output.parent.iterdir()) == [output]


def test_a_live_run_still_keeps_others_out(output, without_flock):
    with claim(output), pytest.raises(sweep.SweepError, match="another run"):
        sweep.run(PLANE, output, force=True)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_hdf5_too_does_without_locks(output, tmp_path):
    library = tmp_path / "no_locks.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", library], input=NO_LOCKS.encode(), check=True)
    study = write_study(tmp_path / "study.toml")
    with started("-m", "sweep", "run", study, "-o", output, LD_PRELOAD=str(library)) as process:
        printed, messages = process.communicate(timeout=PATIENCE)
    assert "608 cells" in printed, messages


def test_the_parts_go_only_once_the_output_and_its_folder_are_on_disk(output, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file).st_ino, bool(parts(output)))))
    sweep.run(PLANE, output)
    assert synced == [(output.stat().st_ino, True), (output.parent.stat().st_ino, True)]
