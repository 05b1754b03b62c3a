"""Runs the trials of a plan. Those that train on the same posts share their tokens, fits and models."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from typing import NamedTuple

import msgspec
import numpy as np

from ...compiled import usable_cores
from ...errors import TooLittleDataError
from ...estimators.options import TrainingOptions
from ...estimators.paper.algorithm import PaperAlgorithm
from ...estimators.paper.fitting import Fitter
from ...estimators.registry import find_algorithm
from ...models.model import Model
from ...models.training import assemble, train
from ...models.users import first_per_user
from ...posts.post import FIELDS, Post
from ..summary import score_unseen, summarise
from .checkpoint import CAE_QUANTILES, CALIBRATION_COVERAGES, Checkpoint, Outcome
from .trials import Plan, Trial

_WARM_UP_POSTS = 100
# An experiment reads geotagged posts only, and these bear on the others.
_UNKEYED = {"is_retweet", "is_self_retweet", "original_location", "learn_from_profiles"}


class Limits(NamedTuple):
    min_tweets: int  # A trial needs this many to train on, and a tenth as many unseen users to test on.
    test_tweets: int | None  # The size of the sample that is tested. None for all.


class _Workers(NamedTuple):
    """How many threads one trial may use, and the clock that gives its processor time."""

    threads: int | None
    clock: Callable[[], float]


def run_trials(
    plan: Plan, limits: Limits, checkpoint: Checkpoint, progress: Callable[[int], None] = lambda done: None
) -> list[Outcome]:
    """An outcome for each trial. `progress` is told how many are done, first of all those in the checkpoint."""
    keys = dict(zip(plan.trials, _keys(plan, limits), strict=True))
    groups = defaultdict(list)
    for trial, key in keys.items():
        if key not in checkpoint.outcomes:
            groups[trial.training].append(trial)
    done = len(keys) - sum(map(len, groups.values()))
    progress(done)
    side_by_side = len(groups) >= usable_cores()
    workers = _Workers(1, time.thread_time) if side_by_side else _Workers(None, time.process_time)
    stopped, counting = threading.Event(), threading.Lock()

    def run_group(trials: list[Trial]) -> None:
        nonlocal done
        outcomes = _outcomes(plan, trials, limits, workers)
        while not stopped.is_set() and (finished := next(outcomes, None)):
            checkpoint.add(keys[finished[0]], finished[1])
            with counting:
                done += 1
                progress(done)

    if groups:
        _warm_up(plan)
    with ThreadPoolExecutor(usable_cores()) as pool:
        try:
            list((pool.map if side_by_side else map)(run_group, groups.values()))
        finally:
            stopped.set()  # On an interruption, wait only for the trials that have begun.
    return [checkpoint.outcomes[keys[trial]] for trial in plan.trials]


def _keys(plan: Plan, limits: Limits) -> list[str]:
    @cache
    def digest(part: range) -> bytes:
        return sha256(msgspec.msgpack.encode([_as_keyed(post) for post in plan.posts_in(part)])).digest()

    release = version("geolocd")
    inputs = (
        (release, limits, _as_keyed(trial.variant.options), digest(trial.training), digest(trial.test))
        for trial in plan.trials
    )
    return [sha256(msgspec.msgpack.encode(values)).hexdigest()[:24] for values in inputs]


def _as_keyed(value: Post | TrainingOptions) -> dict[str, object]:
    """Without what no trial depends on, so that the keys in a checkpoint outlast such additions."""
    return {name: item for name, item in msgspec.structs.asdict(value).items() if name not in _UNKEYED}


def _warm_up(plan: Plan) -> None:
    """Load the kernels, so that the first trial's time is like the others'."""
    posts = plan.posts[:_WARM_UP_POSTS]
    for algorithm in {trial.variant.options.algorithm for trial in plan.trials}:
        with suppress(TooLittleDataError):
            score_unseen(train(posts[::2], algorithm), posts)


def _outcomes(plan: Plan, trials: list[Trial], limits: Limits, workers: _Workers) -> Iterator[tuple[Trial, Outcome]]:
    usable = plan.posts_in(trials[0].training)
    if len(usable) < limits.min_tweets:
        yield from ((trial, Outcome(skipped="too few tweets to train on")) for trial in trials)
        return
    by_options = defaultdict(list)
    for trial in trials:
        by_options[trial.variant.options].append(trial)
    trainer = _Trainer(first_per_user(usable), list(by_options), workers)
    # Small vocabularies come first. Each fit that a later one reuses is then needed whole, and its time can be added.
    for options in sorted(by_options, key=lambda options: (-options.min_instances, len(options.fields or ()))):
        try:
            model, training_s = trainer.train(options)
        except TooLittleDataError:
            yield from ((trial, Outcome(skipped="too few users to train on")) for trial in by_options[options])
            continue
        for trial in by_options[options]:
            yield trial, _test(model, training_s, plan.posts_in(trial.test), limits, workers)


class _Trainer:
    """Gives the same models as `train` does."""

    def __init__(self, posts: list[Post], all_options: Sequence[TrainingOptions], workers: _Workers) -> None:
        fields = [name for name in FIELDS if any(name in (options.fields or ()) for options in all_options)]
        self._posts, self._workers, self._fitter = posts, workers, Fitter(posts, fields, *workers)

    def train(self, options: TrainingOptions) -> tuple[Model, float]:
        """Also the seconds that it would have taken with nothing to reuse."""
        threads, clock = self._workers
        algorithm, started_s = find_algorithm(options), clock() + self._fitter.saved_s
        if isinstance(algorithm, PaperAlgorithm):
            estimator = algorithm.train_with(self._fitter, options, lambda stage, done: None)
            model = assemble(estimator, options, self._posts)
        else:
            model = train(self._posts, threads=threads, **msgspec.structs.asdict(options))
        return model, clock() + self._fitter.saved_s - started_s


def _test(model: Model, training_s: float, posts: list[Post], limits: Limits, workers: _Workers) -> Outcome:
    started_s, too_few = workers.clock(), Outcome(skipped="too few unseen users to test on")
    try:
        tested, estimates, scores = score_unseen(model, posts, limit=limits.test_tweets, threads=workers.threads)
    except TooLittleDataError:
        return too_few
    if len(tested) < min(limits.min_tweets / 10, limits.test_tweets or np.inf):
        return too_few
    measures = summarise(scores, estimates)
    measures |= {"training_users": model.training_posts, "run_time_s": training_s + workers.clock() - started_s}
    located = scores.located
    if not located.any():
        return Outcome(measures=measures)
    return Outcome(
        measures=measures,
        observed_coverages=[round(float(scores.covered(share)[located].mean()), 4) for share in CALIBRATION_COVERAGES],
        cae_quantiles_km=np.quantile(scores.cae_km[located], CAE_QUANTILES).round(1).tolist(),
    )
