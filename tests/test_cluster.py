"""Real Dask worker processes, on loopback."""

import logging
import os
import signal
import socket
import subprocess

import pytest

import gputorsion as gt
from tests.support import COMMAND, contents, scattered

distributed = pytest.importorskip("distributed")


def test_a_local_cluster_writes_the_same_archive(backend, scenario, tmp_path):
    path = scenario(scattered(5000, output="detailed_shafts = 3"))
    gt.run(path, tmp_path / "alone.h5", backend=backend).close()
    words = ["run", path, "-o", tmp_path / "shared.h5", "--backend", backend, "--workers", "2", "--chunk", "1024"]
    done = subprocess.run([*COMMAND, *words], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    workers = 2 if backend != "cuda" else min(2, pytest.importorskip("cupy").cuda.runtime.getDeviceCount())
    assert f"{workers} Dask workers" in done.stdout
    assert contents(tmp_path / "shared.h5") == contents(tmp_path / "alone.h5")


@pytest.mark.slow
def test_a_worker_killed_midway(scenario, tmp_path):
    path = scenario(scattered(60_000, output="detailed_shafts = 3"))
    gt.run(path, tmp_path / "alone.h5").close()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        victims, held = list(client.run(os.getpid).values())[:1], []

        def progress(done, total):
            held.append(len(cluster.scheduler.tasks))
            if done > total / 3 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        gt.run(path, tmp_path / "shared.h5", scheduler=cluster.scheduler_address, chunk=1024, progress=progress).close()
    assert not victims and max(held) < 20
    assert contents(tmp_path / "shared.h5") == contents(tmp_path / "alone.h5")


def test_a_scheduler_that_does_not_answer(cli, scenario, monkeypatch):
    monkeypatch.setattr("gputorsion.study.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "scheduler" in cli("run", scenario(scattered(9)), "-o", "o.h5", "--scheduler", address, status=2).err
