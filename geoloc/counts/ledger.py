"""Gathers posts and records by period and model, and gives each period's counts when it is closed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, compress

import numpy as np

from ..errors import InputError
from ..models.model import Model
from ..posts.keywords import KeywordFilter
from ..posts.post import Post
from ..ragged import Array
from ..records.writer import RecordWriter
from .answers import UNDATED, Answer, decode_answer
from .digests import Digest
from .division import Division
from .hierarchy import WORLD, Lists
from .mix import Estimate, Sample, estimate_counts, plain_sum
from .periods import Periods
from .priors import Priors
from .repeats import Repeats, post_key
from .surges import SurgeDetector
from .table import Count, rows_of

_UNSORTED_POSTS = 20_000  # Sorting many at once keeps the pieces large, however the periods are interleaved.
_MODELS_NAMED = 3


class Ledger:
    """It holds about 100 bytes for each post of an open period, and no id."""

    def __init__(
        self,
        division: Division,
        priors: Priors,
        say: Callable[[str], None],
        periods: Periods | None = None,
        keywords: Sequence[str] = (),
        min_count: float = 0,
    ) -> None:
        if not 0 <= min_count < np.inf:
            raise InputError(f"the least count to show is {min_count}: give a number from 0 up")
        self.division, self.periods = division, periods
        self._priors, self._say, self._min_count = priors, say, min_count
        self._keywords = KeywordFilter(keywords) if keywords else None
        self._surges = SurgeDetector(periods.length_ms) if periods else None
        self._repeats, self._writer = Repeats(), RecordWriter()
        self._unsorted: list[tuple[Lists, Array, list[str]]] = []
        self._open: defaultdict[int, defaultdict[str, list[Lists]]] = defaultdict(lambda: defaultdict(list))
        self._closed_before_ms = UNDATED
        self._without_prior: set[str] = set()
        self.counted = self.late = 0
        self._left_out: Counter[str] = Counter()

    def decode(self, value: bytes) -> Answer:
        """Raises InputError for what is no record."""
        return decode_answer(value, self.division.needs_density)

    def refuse_keywords(self) -> None:
        if self._keywords:
            raise InputError("records have no text, so they cannot be chosen by keyword: count the posts themselves")

    def add_records(self, answers: Sequence[Answer]) -> None:
        self.add_digest(Digest.of(answers, self.division))

    def add_digest(self, digest: Digest) -> None:
        self.refuse_keywords()
        self._add(digest.only(self._repeats.are_new(digest.keys)))

    def add_posts(self, posts: Sequence[Post], model: Model) -> None:
        """They are counted by their records, so saving those first changes nothing."""
        if self._keywords:
            chosen = [post for post in posts if self._keywords.matches(post.text)]
            self._left_out["without a keyword"] += len(posts) - len(chosen)
            posts = chosen
        if posts := list(compress(posts, self._repeats.are_new(list(map(post_key, posts))))):
            records = self._writer.encode(model.id, posts, model.estimate(posts))
            self._add(Digest.of(list(map(self.decode, records)), self.division))

    def close(self, before_ms: int | None = None) -> Iterator[Count]:
        """The rows of the periods that start before a time, or of all. Posts that come for them later are left out."""
        self._sort()
        if self._left_out["undated"] and not self.counted and before_ms is None:
            raise InputError("no post has a time, so none has a period: count without periods, or name the column")
        if before_ms is not None:
            self._closed_before_ms = max(self._closed_before_ms, before_ms)
        if self.periods is None:
            self._open.setdefault(0, defaultdict(list))
        starts = [start for start in sorted(self._open) if before_ms is None or start < before_ms]
        return chain.from_iterable(self._rows(start, self._open.pop(start)) for start in starts)

    @property
    def has_left_out(self) -> bool:
        return bool(self._repeats.dropped or self._left_out["undated"] or self.late)

    def summary(self) -> str:
        text = f"Counted {self.counted:,} post{'s' * (self.counted != 1)}."
        if repeats := self._repeats.dropped:
            text += f" Dropped {repeats:,} repeat{'s' * (repeats != 1)}."
        left_out = {**self._left_out, "late": self.late}
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in left_out.items() if count)
        return f"{text} Left out: {reasons}." if reasons else text

    def _add(self, digest: Digest) -> None:
        if digest.keys:
            times = digest.times_ms if self.periods else np.zeros_like(digest.times_ms)
            self._unsorted.append((digest.lists, times, digest.model_ids))
        if sum(lists.posts for lists, _, _ in self._unsorted) >= _UNSORTED_POSTS:
            self._sort()

    def _sort(self) -> None:
        if not self._unsorted:
            return
        parts, times, ids = zip(*self._unsorted, strict=True)
        self._unsorted = []
        lists, starts = Lists.concatenate(parts), np.concatenate(times)
        numbers: dict[str, int] = {}
        models = np.array([numbers.setdefault(model_id, len(numbers)) for some in ids for model_id in some])
        is_dated = starts != UNDATED
        if self.periods:
            starts[is_dated] = self.periods.starts_ms(starts[is_dated])
        rows = np.flatnonzero(is_dated & (starts >= self._closed_before_ms))
        self._left_out["undated"] += int((~is_dated).sum())
        self.late += int(is_dated.sum()) - len(rows)
        self.counted += len(rows)
        rows = rows[np.lexsort((models[rows], starts[rows]))]
        model_ids, cuts = list(numbers), np.flatnonzero(np.diff(starts[rows]) | np.diff(models[rows])) + 1
        for group in filter(len, np.split(rows, cuts)):
            self._open[int(starts[group[0]])][model_ids[models[group[0]]]].append(lists.take(group))

    def _rows(self, start_ms: int, by_model: dict[str, list[Lists]]) -> Iterator[Count]:
        division, priors = self.division, {model_id: self._priors.of(model_id) for model_id in sorted(by_model)}
        samples = [Sample(by_model[model_id], prior) for model_id, prior in priors.items() if prior is not None]
        unknown = [model_id for model_id, prior in priors.items() if prior is None]
        self._warn_of(unknown)
        estimate = plain_sum(division.hierarchy, [lists for model_id in unknown for lists in by_model[model_id]])
        if samples:
            estimate = Estimate(*np.add(estimate, estimate_counts(division.hierarchy, samples)))
        estimate = estimate._replace(variances=estimate.variances * division.variance_factor)
        start = surges = None
        if self.periods and self._surges:
            counts, _, chance_variances = estimate
            start, peers = self.periods.local(start_ms), division.peers
            flags = self._surges.judge(start, counts[peers], chance_variances[peers], counts[WORLD])
            if flags is not None:
                surges = np.zeros(len(division.hierarchy), np.bool_)
                surges[peers] = flags
        method = "estimate" if not unknown else "mixed" if samples else "plain_sum"
        return rows_of(division, estimate, start, surges, method, self._min_count)

    def _warn_of(self, model_ids: list[str]) -> None:
        for model_id in set(model_ids) - self._without_prior:
            self._without_prior.add(model_id)
            if len(self._without_prior) <= _MODELS_NAMED:
                cause = self._priors.faults.get(model_id, "give its file as a model to have the mix estimated")
                self._say(
                    f"Warning: there is no prior for the model {model_id!r:.60}, so its records give the plain sum of "
                    f"their probabilities, which understates a surge ({cause})."
                )
            elif len(self._without_prior) == _MODELS_NAMED + 1:
                self._say("Warning: more models have no prior. The column `method` shows the periods concerned.")
