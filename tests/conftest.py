import os
import sys
import warnings

import pytest
from hypothesis import HealthCheck, settings

from gputorsion import BackendError
from gputorsion.backends import open_backend
from gputorsion.cli import main
from tests.support import ROOT, Finished

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--gpusim", action="store_true", help="run the `gpu` tests on the CPU, through tests/gpusim")


def pytest_configure(config):
    if config.getoption("--gpusim"):
        simulator = str(ROOT / "tests/gpusim")
        sys.path.insert(0, simulator)
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [simulator, os.environ.get("PYTHONPATH")]))
        os.environ.setdefault("GPUSIM_DEVICES", "2")
        open_backend("cuda")  # or the tests would only skip


@pytest.fixture
def simulated(request):
    """For tests that read the simulator's logs or set its switches."""
    if not request.config.getoption("--gpusim"):
        pytest.skip("needs --gpusim")


@pytest.fixture(params=["numpy", "cpu", pytest.param("cuda", marks=pytest.mark.gpu)])
def backend(request):
    return available(request.param)


@pytest.fixture
def cuda():
    return available("cuda")


@pytest.fixture
def cpu():
    return available("cpu")


def available(name):
    """Skips only for want of the hardware or the compiler; any other fault is a failure."""
    try:
        open_backend(name)
    except BackendError as error:
        if not any(cause in str(error) for cause in ("cannot be imported", "no CUDA device", "was not found")):
            raise
        pytest.skip(str(error))
    return name


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs the command line in this process, in the test's own folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("warnings.formatwarning", warnings.formatwarning)

    def run(*words, status=0):
        monkeypatch.setattr("sys.argv", ["gputorsion", *map(str, words)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert (stop.value.code or 0) == status, err
        return Finished(out, err)

    return run


@pytest.fixture
def scenario(tmp_path):
    """Writes a scenario's text to a file."""

    def write(text, name="scenario.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write
