import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from colormgmt.cli import main


@pytest.fixture(scope="session")
def corpus():
    """The folder of real profiles and images."""
    folder = os.environ.get("COLORMGMT_CORPUS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("COLORMGMT_CORPUS is not set")
    return Path(folder)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, input=None):
        words = [str(argument) for argument in arguments]
        result = CliRunner().invoke(main, words, input=input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
