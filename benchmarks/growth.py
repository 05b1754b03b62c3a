"""Training on ten times the users, with a vocabulary that grows as the real one does."""

import math
import multiprocessing
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

import geoloc
from geoloc.models.users import first_per_user

from .memory import peak_mb
from .workbench import ALGORITHMS, Workbench, least_seconds

COPIES = 10.31  # Of 29,112 users, which makes 300,000.
COMMON_WORD_USES = 300
_WORD = re.compile(r"\w+")
_FIELDS = ("text", "description", "location")


def run(bench: Workbench) -> Iterator[str]:
    for algorithm in ALGORITHMS:
        half, small, large = (_in_new_process(bench.training_file, algorithm, COPIES / n) for n in (20, 10, 1))
        expected = 10 ** math.log2(small[1] / half[1])
        yield (
            f"{algorithm}: {large[0] / small[0]:.1f} times the time ({large[0]:.1f} s against {small[0]:.1f} s), in "
            f"{large[2] / 1000:.1f} GB, with {large[1] / small[1]:.1f} times the n-grams "
            f"(real tweets' trend: {expected:.1f})"
        )


def _in_new_process(*arguments: object) -> tuple[float, int, float]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_train, arguments)


def _train(path: Path, algorithm: str, copies: float) -> tuple[float, int, float]:
    """CPU seconds, n-grams kept and peak megabytes."""
    real = first_per_user(geoloc.read_posts(path))
    uses = Counter(word.lower() for post in real for name in _FIELDS for word in _WORD.findall(getattr(post, name)))
    common = {word for word, count in uses.items() if count >= COMMON_WORD_USES}
    posts = [_copy(real[at % len(real)], at // len(real), common) for at in range(round(copies * len(real)))]
    geoloc.train(posts[:500], algorithm)  # Loads the compiled code.
    models = []
    cpu_s = least_seconds(lambda: models.append(geoloc.train(posts, algorithm)), runs=1)
    return cpu_s, len(models[0].arrays()["keys"]), peak_mb("self")


def _copy(post: geoloc.Post, copy: int, common: set[str]) -> geoloc.Post:
    """A new user, who shares the common words. Each copy has rare words of its own, made by shifting their letters."""

    def respell(match: re.Match[str]) -> str:
        word = match[0]
        if word.lower() in common:
            return word
        return word + "abcdefghijk"[copy] if word[0] < "\u0e00" else "".join(_shifted(char, copy) for char in word)

    if not copy:
        return post
    fields = {name: _WORD.sub(respell, getattr(post, name)) for name in _FIELDS}
    return replace(post, id=f"{post.id}-{copy}", user_id=f"{post.user_id}-{copy}", **fields)


def _shifted(char: str, copy: int) -> str:
    return chr(0x4E00 + (ord(char) + 1999 * copy) % 20_000)
