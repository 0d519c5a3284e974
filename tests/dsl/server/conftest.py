import pytest

from tests.editor import Editor


@pytest.fixture(scope="session")
def one_editor():
    editor = Editor()
    yield editor
    editor.quit()


@pytest.fixture
def editor(one_editor):
    """One server for all tests, since it takes a second to start."""
    yield one_editor
    for path in list(one_editor.texts):
        one_editor.close(path)
    assert not one_editor.client.messages


@pytest.fixture
def folder(tmp_path):
    """One level down, since the server also looks in the folder above."""
    (tmp_path / "specs").mkdir()
    return tmp_path / "specs"
