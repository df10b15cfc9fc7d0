import pytest

from harness.data.file import File


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    for module in ("download", "chemistry"):
        monkeypatch.setattr(f"harness.data.{module}.user_cache", lambda: tmp_path / "cache")


@pytest.fixture
def save(tmp_path):
    def write(content, name="my données.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(save):
    def read(content, *, target="y", group=None, weight=None, **options):
        source = File(path=str(save(content)), target=target, **options)
        return source.load(group=group, weight=weight)

    return read
