import pytest

from benchmarks.shared_files import SHARED


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party benchmarks and field files, which is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip(f"{SHARED} is absent: WDSOPT_SHARED names another folder")
    return SHARED


@pytest.fixture
def run_wdsopt(capsys):
    """Run the command line in this process; return its exit code, output and error output."""
    from wdsopt.cli.main import main

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return ending.value.code or 0, *capsys.readouterr()

    return run
