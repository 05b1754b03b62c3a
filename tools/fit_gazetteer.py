"""Fit the weights of the `gazetteer` model, and write them: `python -m tools.fit_gazetteer GEOTAGGED_FILE STREAM_FILE`.

They are also where `gmm-gate`'s networks start, and what it keeps if nobody geotags. So they maximise the likelihood of
three sets of examples together:

- each user's first geotag, with nothing learned;
- the same, with n-grams that were learned from the plain profiles of other users;
- the hidden homes of retweeters in the stream, for the weights that only a retweet can show. It takes those with an
  even id, and leaves the others for testing.
"""

import json
import sys

import numpy as np
from msgspec.structs import replace
from scipy.optimize import minimize

from geoloc import Post, read_posts
from geoloc.estimators.estimator import Training
from geoloc.estimators.gate.branch import BRANCH_NAMES, branches_of
from geoloc.estimators.gate.constants import CONSTANTS
from geoloc.estimators.gate.gazetteer import WEIGHTS_FILE, nothing_learned
from geoloc.estimators.gate.learned import Learned
from geoloc.estimators.gate.steps.candidates import Candidates, CandidateSelector
from geoloc.estimators.gate.steps.features import FEATURE_NAMES
from geoloc.estimators.gate.steps.matches import find_matches
from geoloc.estimators.gate.training.cross_fitting import words_of
from geoloc.estimators.gate.training.descent import loss_and_gradient, origin_densities
from geoloc.estimators.gate.training.ngram_fitting import fit_ngrams
from geoloc.estimators.gate.training.users import Users
from geoloc.estimators.options import TrainingOptions
from geoloc.estimators.origins import origins
from geoloc.evaluation.hidden_home import hidden_home_posts
from geoloc.models.users import first_per_user
from geoloc.places.homes import plain_home
from geoloc.places.places import shipped_places

TRAINING = Training(TrainingOptions(), shipped_places())
RIDGE = 3e-5
# These have a weight for each width. The others have one for all.
BY_WIDTH = ("bias", "spread", "population", "stated", "retweeted", "stated_population", "prior")
NAMES = ("bias", *FEATURE_NAMES)


def examples(posts: list[Post], learned: Learned, branch: int) -> tuple[Candidates, np.ndarray]:
    selector = CandidateSelector(learned, CONSTANTS, TRAINING.places)
    matches = find_matches(words_of(posts, TRAINING), selector.knowledge, CONSTANTS, TRAINING.places)
    rows = np.flatnonzero(branches_of(matches.stated, CONSTANTS) == branch)
    candidates = selector.select(matches, rows, CONSTANTS.candidates_for(branch))
    return candidates, origin_densities(candidates.shapes, origins(posts)[rows])


def learn_from_profiles(posts: list[Post]) -> Learned:
    users = Users.of([replace(post, geotag=None) for post in posts if plain_home(post)])
    texts, _, ngrams = words_of(users.posts, TRAINING)
    return fit_ngrams(texts, ngrams, users.origins, users.by_profile, TRAINING)


def fit(sets: list[tuple[Candidates, np.ndarray]]) -> dict[str, float | list[float]]:
    present = np.concatenate([candidates.shapes[..., 2] > 0 for candidates, _ in sets])
    densities = np.concatenate([each for _, each in sets])
    features = np.concatenate([np.dstack([each.shapes[..., 2] > 0, each.features]) for each, _ in sets])
    # A feature that is the same for all of a post's candidates can tell a linear network nothing.
    varies = [bool((present & (column != column[:, :1])).any()) for column in np.moveaxis(features, 2, 0)]
    names = [name for name, kept in zip(NAMES, varies, strict=True) if kept or name == "bias"]
    features = features[..., [NAMES.index(name) for name in names]].reshape(-1, len(names))

    # Which of the fitted numbers each feature has at each width.
    sizes = np.array([CONSTANTS.widths if name in BY_WIDTH else 1 for name in names])
    index = np.cumsum([0, *sizes[:-1]])[:, None] + np.arange(CONSTANTS.widths) * (sizes[:, None] > 1)
    # The search runs on whitened numbers, or it would stop before it had moved the rare and the correlated ones.
    sampled, moments = features[::7][present.ravel()[::7]].astype(np.float64), np.zeros((sizes.sum(),) * 2)
    for at_width in index.T:
        moments[np.ix_(at_width, at_width)] += sampled.T @ sampled / len(sampled) / CONSTANTS.widths
    whitening = np.linalg.inv(np.linalg.cholesky(moments + 1e-3 * np.eye(len(moments)))).T

    def objective(steps: np.ndarray) -> tuple[float, np.ndarray]:
        numbers = whitening @ steps
        logits = (features @ numbers[index].astype(np.float32)).reshape(densities.shape)
        loss, by_logit = loss_and_gradient(np.where(present[..., None], logits, -np.inf), densities)
        gradient = np.bincount(index.ravel(), (features.T @ by_logit.reshape(-1, CONSTANTS.widths)).ravel())
        return loss + RIDGE * numbers @ numbers, whitening.T @ (gradient + 2 * RIDGE * numbers)

    result = minimize(objective, np.zeros(sizes.sum()), jac=True, method="L-BFGS-B", options={"ftol": 2e-5})
    print(f"{len(densities):,} examples, mean negative log-likelihood {result.fun:.3f}", file=sys.stderr)
    weights = np.split((whitening @ result.x).round(2), np.cumsum(sizes))
    return {name: each.tolist() if len(each) > 1 else each[0] for name, each in zip(names, weights, strict=False)}


def main(geotagged_path: str, stream_path: str) -> None:
    posts, nothing = first_per_user(read_posts(geotagged_path)), nothing_learned(TRAINING.places)
    stream = (post for post in read_posts(stream_path) if post.is_retweet and int(post.user_id or 1) % 2 == 0)
    third = len(posts) // 3
    sets = [
        (posts[third:], nothing),
        (posts[:third], learn_from_profiles(posts[third:])),
        (hidden_home_posts(stream), nothing),
    ]
    weights = {name: fit([examples(*each, branch) for each in sets]) for branch, name in enumerate(BRANCH_NAMES)}
    lines = (
        ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in each.items()) for each in weights.values()
    )
    parts = (f' "{name}": {{\n{text}\n }}' for name, text in zip(weights, lines, strict=True))
    WEIGHTS_FILE.write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
