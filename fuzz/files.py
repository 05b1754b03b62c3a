"""A file gives sound posts, or is refused with an InputError."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tarfile
import zipfile

import zstandard

from geoloc.errors import InputError
from geoloc.posts.files.reader import FileReader
from geoloc.posts.report import Report
from tests.support.post_checks import check_post
from tests.support.wire import flat, v1


def seeds() -> list[bytes]:
    table = (
        'Title\nid;text;date;coordinates;user\n1;"a ""b""\nc";13/02/2021 10:00;-118,2 34,1;{\'location\': \'Åre\'}\n'
    )
    lines = f"{json.dumps(v1())}\n{json.dumps(flat())}\n".encode()
    zipped, tarred = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", table)
    with tarfile.open(fileobj=tarred, mode="w") as tar:
        member = tarfile.TarInfo("a.jsonl")
        member.size = len(lines)
        tar.addfile(member, io.BytesIO(lines))
    return [
        lines,
        b"window.YTD.tweets.part0 = " + json.dumps([flat(), flat()], indent=1).encode(),
        b'text\tlat\tlon\tbbox\r\n"Hi" there\t1.5\t2.5\t[1,2,3,4]\r\n',
        b"USER_1\t40.5\t-73.5\ta ||| b\n",
        "text\nПривет из Москвы\n".encode("cp1251"),
        zipped.getvalue(),
        tarred.getvalue()[:2048],
        *(table.encode(encoding) for encoding in ("utf-8", "utf-16", "cp1252")),
        *(codec.compress(table.encode()) for codec in (gzip, bz2, lzma, zstandard)),
    ]


def check(data: bytes) -> None:
    sys.stdin = io.TextIOWrapper(io.BytesIO(data))
    try:
        for post in FileReader(report=Report(say=lambda message: None)).posts("-"):
            check_post(post)
    except InputError:
        pass
