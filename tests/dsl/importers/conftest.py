import pytest


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def data(shared):
    if not (shared / "data").is_dir():
        pytest.skip("the public railway data is not in ../shared/data")
    return shared / "data"
