"""Real processes, really killed."""

import signal

import pytest

import sweep
from tests.running.support import (
    PATIENCE,
    PLANE,
    assert_same_bits,
    parts,
    started,
    undisturbed,
    wait_for,
    write_study,
)


@pytest.fixture
def paced_run(output, tmp_path):
    study = write_study(tmp_path / "study.toml")
    return lambda workers: started(
        "-m", "tests.running.paced", "run", study, "-o", output, "--workers", workers
    )


def wait_for_a_new_part(output, process):
    before = set(parts(output))
    wait_for(lambda: set(parts(output)) - before, process)


def test_kills_at_random_moments_change_no_bit():
    with started("-m", "tests.running.kills", 10) as process:
        printed, messages = process.communicate(timeout=PATIENCE)
    assert printed.startswith("identical after 10 kills"), messages


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_ends_the_run_with_a_message_and_its_work_kept(output, paced_run, number, code):
    with paced_run(2) as process:
        wait_for_a_new_part(output, process)
        with pytest.raises(sweep.SweepError, match="another run"):
            sweep.run(PLANE, output)
        process.send_signal(number)
        _, messages = process.communicate(timeout=PATIENCE)
    assert process.returncode == code
    assert "the same command goes on" in messages
    assert "Traceback" not in messages
    assert parts(output)
    sweep.run(PLANE, output)
    assert_same_bits(output, undisturbed())
