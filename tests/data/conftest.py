import pytest

from stageboot.data.reader import ingest
from stageboot.data.source import DataSource


@pytest.fixture
def write(tmp_path):
    """Save text or bytes, and give the path."""

    def save(content, name="prices.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def load():
    """Ingest files. Gives the table and the notes as lines of "kind: text"."""

    def run(path=None, columns=None, **keys):
        table, notes = ingest(DataSource(path=path, columns=columns, **keys))
        return table, "\n".join(f"{note['kind']}: {note['text']}" for note in notes)

    return run


@pytest.fixture
def read(write, load):
    """Ingest text as if it were a file."""
    return lambda content, columns="x", **keys: load(write(content), columns, **keys)
