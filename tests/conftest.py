from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from checker.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws the literals of imported modules, so its examples would depend on which
# tests a worker has run before.
if hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = providers.Constants


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def railcheck(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "mtct").is_dir():
        pytest.skip("the MTCT instances are not in ../shared/mtct")
    return folder
