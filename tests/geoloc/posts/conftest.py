from types import SimpleNamespace

import pytest

from geoloc.posts.files.reader import FileReader
from geoloc.posts.report import Report


@pytest.fixture
def read_file(tmp_path, monkeypatch):
    """Saves some bytes or text as "data", and reads them. Without any, it reads the path given."""
    monkeypatch.chdir(tmp_path)

    def read(content=None, path="data", **options):
        if content is not None:
            (tmp_path / path).write_bytes(content.encode() if isinstance(content, str) else content)
        remarks = []
        report = Report(say=remarks.append)
        posts = list(FileReader(report=report, **options).posts(path))
        texts = [post.text for post in posts]
        return SimpleNamespace(posts=posts, texts=texts, remarks=remarks, summary=report.summary())

    return read
