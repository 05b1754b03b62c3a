import gzip
import os
import queue
import threading

import pytest

from geoloc import GeolocError, read_posts

PATIENCE_S = 20


@pytest.fixture
def pipe(tmp_path):
    """A pipe that is being read: its open end, and what has come of it."""
    os.mkfifo(path := tmp_path / "pipe")
    results = queue.SimpleQueue()

    def read():
        try:
            for post in read_posts(path):
                results.put(post.text)
            results.put(None)
        except GeolocError as error:
            results.put(error)

    threading.Thread(target=read, daemon=True).start()
    with path.open("wb", buffering=0) as writer:
        yield writer, lambda: results.get(timeout=PATIENCE_S)


@pytest.mark.parametrize(
    ("start", "line"),
    [
        (b"", lambda text: f'{{"text": "{text}"}}\n'.encode()),
        (b"\r\n", lambda text: f'{{\r\n  "text": "{text}"\r\n}}\r\n'.encode()),
        (b"Flu posts\nid,date,text,coordinates\n", lambda text: f"1,2021-03-14,{text},\n".encode()),
        ("\ufeffid\ttext\n".encode("utf-16-le"), lambda text: f"1\t{text}\n".encode("utf-16-le")),
        (b"", lambda text: gzip.compress(f'{{"text": "{text}"}}\n'.encode())),
    ],
    ids=["lines", "pretty", "csv", "utf-16", "gzip"],
)
def test_each_line_is_read_before_the_next_is_written(pipe, start, line):
    writer, result = pipe
    writer.write(start)
    for text in "abc":
        writer.write(line(text))
        assert result() == text
    writer.close()
    assert result() is None


def test_a_burst_is_read_whole_and_in_order(pipe):
    writer, result = pipe
    texts = [f"post {number}" for number in range(3000)]
    writer.write("".join(f'{{"text": "{text}"}}\n' for text in texts).encode())
    assert [result() for _ in texts] == texts


def test_a_refusal_comes_through(pipe):
    writer, result = pipe
    writer.write(b"Dear diary\n")
    writer.close()
    assert "Add a header" in str(result())


def test_the_rows_that_a_pipe_has_sent_still_settle_an_ambiguity(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    table = 'text,date,coordinates\na,05/05/2021,\nb,03/04/2021,"10,20"\nc,25/04/2021,"100,20"\n'
    threading.Thread(target=path.write_text, args=[table], daemon=True).start()
    _, post, _ = read_posts(path)
    assert (post.created_at_ms, post.geotag.lon) == (1617408000000, 10)
