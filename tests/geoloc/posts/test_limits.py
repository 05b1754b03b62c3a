import gzip
import io
import json
import subprocess
import sys
import zipfile

import msgpack
import pytest
import zstandard

from geoloc import GeolocError
from geoloc.posts import limits
from geoloc.posts.messages import UnreadableMessage
from tests.support import wire
from tests.support.wire import read, read_one

MIB = 2**20
LONGEST_TEXT = "a" * limits.MAX_TEXT_CHARACTERS


def nested(levels):
    return b'{"text": "a", "extra": ' + b"[" * (levels - 1) + b"]" * (levels - 1) + b"}"


def padded(size):
    return b'{"text": "a"}'.ljust(size)


def test_a_message_at_each_limit_is_read():
    assert read_one(padded(limits.MAX_MESSAGE_BYTES)).text == "a"
    assert read_one(nested(limits.MAX_NESTING)).text == "a"
    assert read_one(wire.v1(text=LONGEST_TEXT)).text == LONGEST_TEXT
    assert len(read([{"text": "a"}] * limits.MAX_POSTS_PER_MESSAGE)) == limits.MAX_POSTS_PER_MESSAGE


def page_that_repeats_one_text():
    retweet = {"id": "1", "text": "RT", "referenced_tweets": [{"type": "retweeted", "id": "9"}]}
    return wire.v2_page([retweet] * 200, [{"id": "9", "text": LONGEST_TEXT}])


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: padded(limits.MAX_MESSAGE_BYTES + 1), "too_large"),
        (lambda: [{"text": "a"}] * (limits.MAX_POSTS_PER_MESSAGE + 1), "too_large"),
        (lambda: b"[" + b"{}," * limits.MAX_CONTAINERS + b"{}]", "too_large"),
        (lambda: msgpack.packb([{}] * limits.MAX_CONTAINERS), "too_large"),
        (page_that_repeats_one_text, "too_large"),
        (lambda: nested(limits.MAX_NESTING + 1), "too_deep"),
        (lambda: nested(40_000), "too_deep"),
        (lambda: msgpack.packb(json.loads(nested(limits.MAX_NESTING + 1))), "too_deep"),
        (lambda: b"\x91" * 40_000, "too_deep"),
        (lambda: wire.v1(text=LONGEST_TEXT + "a"), "text_too_long"),
        (lambda: wire.flat(user_location=LONGEST_TEXT + "a"), "text_too_long"),
    ],
)
def test_a_message_past_a_limit_is_refused(make, reason):
    with pytest.raises(UnreadableMessage, match="limit of") as refusal:
        read(make())
    assert refusal.value.reason == reason


@pytest.mark.parametrize("length", [limits.MAX_TEXT_CHARACTERS + 1, MIB])
def test_a_cell_past_the_limit_costs_only_its_row(read_file, length):
    result = read_file(f"id,text\n1,{'a' * length}\n2,b\n")
    assert result.texts == ["b"]
    assert result.remarks[0].startswith("data:2: skipped: ") and "over the limit" in result.remarks[0]


def test_packing_has_only_so_many_layers(read_file):
    content = b"text\na\n"
    for _ in range(limits.MAX_PACKING_LAYERS):
        content = gzip.compress(content)
    assert read_file(content).texts == ["a"]
    with pytest.raises(GeolocError, match="packed more than"):
        read_file(gzip.compress(content))


def zip_bomb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.jsonl", b"\n" * (limits.FREELY_UNPACKED_BYTES + 1))
    return file.getvalue()


CAPPED_READER = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (512 << 20, 512 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
import geoloc
try:
    print([post.text for post in geoloc.read_posts(sys.argv[1])])
except geoloc.GeolocError as error:
    print(error)
"""
GOOD = b'{"text": "good"}\n'
HUGE_FILES = {
    "gzip bomb": (lambda: gzip.compress(b"a" * MIB) * 4096, "500 times its size"),
    "zstd bomb": (lambda: zstandard.compress(b"a" * 16 * MIB) * 4096, "500 times its size"),
    "bomb of blank lines": (lambda: gzip.compress(GOOD) + gzip.compress(b"\n" * MIB) * 4096, "500 times its size"),
    "zip bomb": (zip_bomb, "500 times its size"),
    "long line": (
        lambda: GOOD + b'{"text": "' + b"a" * 40 * MIB + b'"}\n',
        "data:2: skipped: over the limit of 16 MiB",
    ),
    "long row": (lambda: b"text\ngood\n" + b"a," * 20 * MIB, "data:3: skipped: over the limit of 16 MiB"),
    "long element": (lambda: b'[{"text": "' + b"a" * 40 * MIB, "over the limit of 16 MiB"),
    "deep line": (lambda: GOOD + nested(500_000) + b"\n", "data:2: skipped: nested beyond the limit"),
    "wide line": (lambda: GOOD + b'{"data": [' + b"{}," * 5 * MIB + b"{}]}\n", "data:2: skipped: over the limit"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
@pytest.mark.parametrize("name", HUGE_FILES)
def test_a_huge_file_is_refused_under_a_cap_on_memory_and_time(tmp_path, name):
    make, words = HUGE_FILES[name]
    (tmp_path / "data").write_bytes(make())
    run = subprocess.run([sys.executable, "-c", CAPPED_READER, tmp_path / "data"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert words in run.stdout + run.stderr


def test_an_object_in_a_cell_that_is_nested_too_deep_costs_only_its_row(read_file):
    cell = '{""bounding_box"": ' + "[" * 700 + "]" * 700 + "}"
    result = read_file(f'text,place\na,"{cell}"\nb,\n')
    assert result.texts == ["b"]
    assert result.remarks[0].startswith("data:2: skipped: nested beyond the limit")
