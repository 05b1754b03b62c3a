"""Fit the constants of the `gazetteer` model and print them: `python -m tools.fit_gazetteer TRAINING_FILE`.

They maximise the likelihood of each user's first geotag. Paste them into `geoloc/estimators/gate/gazetteer.py`.
"""

import sys

import numpy as np
from scipy.optimize import minimize

from geoloc.estimators.gate.candidates import Picker
from geoloc.estimators.gate.descent import loss_and_gradient, origin_densities
from geoloc.estimators.gate.features import FEATURE_NAMES
from geoloc.estimators.gate.gazetteer import CONSTANTS, nothing_learned
from geoloc.estimators.gate.lexicon import Lexicon
from geoloc.estimators.gate.matching import find_matches
from geoloc.estimators.gate.network import WIDTHS
from geoloc.estimators.options import TrainingOptions
from geoloc.estimators.origins import origins
from geoloc.models.users import first_per_user
from geoloc.posts.files.reader import read_posts
from geoloc.text.tokens import FIELD_NAMES, Texts

RIDGE = 1e-5


def main(path: str) -> None:
    posts, picker = first_per_user(read_posts(path)), Picker(Lexicon.of(nothing_learned()))
    matches = find_matches(Texts.of(posts, FIELD_NAMES), TrainingOptions(), picker.lexicon.table)
    candidates = picker.pick(matches, 0, len(posts))
    densities, present = origin_densities(candidates.shapes, origins(posts)), candidates.shapes[..., 2] > 0
    columns = [present if name == "bias" else candidates.features[..., FEATURE_NAMES.index(name)] for name in CONSTANTS]
    features = np.stack(columns, axis=-1).reshape(-1, len(columns))

    # Which of the fitted numbers each feature has at each width.
    sizes = [np.size(value) for value in CONSTANTS.values()]
    index = np.cumsum([0, *sizes[:-1]])[:, None] + np.arange(WIDTHS) * (np.array(sizes)[:, None] > 1)

    # The search runs in units of each feature's size, or it would stop before it had moved the rare ones.
    units = np.repeat(1 / np.sqrt(np.mean(features**2, axis=0) + 1e-6), sizes)

    def objective(steps: np.ndarray) -> tuple[float, np.ndarray]:
        numbers = steps * units
        logits = (features @ numbers[index].astype(np.float32)).reshape(densities.shape)
        loss, by_logit = loss_and_gradient(np.where(present[..., None], logits, -np.inf), densities)
        gradient = np.bincount(index.ravel(), (features.T @ by_logit.reshape(-1, WIDTHS)).ravel())
        return loss + RIDGE * numbers @ numbers, (gradient + 2 * RIDGE * numbers) * units

    start = np.hstack(list(CONSTANTS.values())) / units
    fit = minimize(objective, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-5})
    for name, numbers in zip(CONSTANTS, np.split((fit.x * units).round(2), np.cumsum(sizes)), strict=False):
        print(f'    "{name}": {tuple(numbers.tolist()) if len(numbers) > 1 else numbers[0]},')
    print(f"Mean negative log-likelihood: {fit.fun:.3f}", file=sys.stderr)


main(sys.argv[1])
