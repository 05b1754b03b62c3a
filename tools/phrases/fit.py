"""Move the reader's weights towards the geotags of training tweets: `python -m tools.phrases.fit FILE`.

Prints how well the weights in use do, on users that the fit never sees too, and the weights that it ends with. With
`--check` it fits nothing.
"""

import sys
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

import geoloc
from geoloc.density.geodesy import KM_PER_DEGREE, chord_to_km, unit_vectors, wrap_degrees
from geoloc.places.phrase_table import FORMS
from geoloc.places.phrases import Readings, read_locations
from geoloc.places.phrases.weights import WEIGHTS, Weights
from geoloc.places.places import shipped_places
from geoloc.ragged import row_of_each, row_sums
from geoloc.text.folding_tokenizer import tokenize
from geoloc.text.tokens import LOCATION, Texts

# Where people tweet from, about the place that they give: the share at each blur in km. The rest are anywhere.
TRAVEL = {6: 0.55, 30: 0.2, 300: 0.13}
NEIGHBOURS = 30  # For the density of all users.
PULL = 4.0  # Towards the weights in use, in log-likelihood for each squared log of a factor.
STEPS = (3.0, 2.0, 1.5, 1.5)
NEAR_KM = 100


class Users:
    """One tweet each, with a location and a geotag."""

    def __init__(self, posts: list[geoloc.Post]) -> None:
        self.texts = Texts.of(posts, ("lo",))
        self.tokens = tokenize(self.texts)
        self.truth = np.array([(post.geotag.lon, post.geotag.lat) for post in posts])
        points = unit_vectors(self.truth)
        reach_km = chord_to_km(KDTree(points).query(points, [NEIGHBOURS])[0][:, 0]) + 40
        self.background_per_km2 = NEIGHBOURS / len(posts) / (np.pi * reach_km**2)

    def read(self, weights: Weights) -> Readings:
        return read_locations(self.texts, self.tokens, LOCATION, shipped_places(), weights)

    def gains(self, readings: Readings) -> np.ndarray:
        """For each user, the log of how much likelier the readings make the geotag."""
        density = sum(share * self._densities(readings, blur_km)[0] for blur_km, share in TRAVEL.items())
        stated = row_sums(readings.offsets, readings.probabilities) * sum(TRAVEL.values())
        return np.log(
            row_sums(readings.offsets, readings.probabilities * density) / self.background_per_km2 + 1 - stated
        )

    def are_near(self, readings: Readings) -> np.ndarray:
        """For each reading, whether the geotag is in the place or within about NEAR_KM of it."""
        return self._densities(readings, NEAR_KM / 3)[1] < 3**2

    def _densities(self, readings: Readings, blur_km: float) -> tuple[np.ndarray, np.ndarray]:
        """Each reading's density at its user's geotag, for each km², and the squared Mahalanobis distance."""
        lon, lat, var_x, cov, var_y = readings.shapes.T.astype(np.float64)
        truth, km_x = self.truth[row_of_each(readings.offsets)], KM_PER_DEGREE * np.cos(np.radians(lat))
        x, y = wrap_degrees(truth[:, 0] - lon) * km_x, (truth[:, 1] - lat) * KM_PER_DEGREE
        var_x, var_y = var_x * km_x**2 + blur_km**2, var_y * KM_PER_DEGREE**2 + blur_km**2
        cov = cov * km_x * KM_PER_DEGREE
        determinant = var_x * var_y - cov**2
        squared = (x * x * var_y - 2 * x * y * cov + y * y * var_x) / determinant
        return np.exp(-squared / 2) / (2 * np.pi * np.sqrt(determinant)), squared


def _moves(weights: Weights) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Each weight but those of a place's own name, which set the scale."""
    for name, value in weights._asdict().items():
        yield from ((name, at) for at in np.ndindex(np.shape(value)) if name != "forms" or at[0] > 0)


def _scaled(weights: Weights, name: str, at: tuple[int, ...], factor: float) -> Weights:
    value = np.array(getattr(weights, name))
    value[at] *= factor
    return weights._replace(**{name: value if at else float(value)})


def fit(users: Users) -> Weights:
    def merit(weights: Weights) -> float:
        drift = sum(np.sum(np.log(np.divide(new, old)) ** 2) for new, old in zip(weights, WEIGHTS, strict=True))
        return users.gains(users.read(weights)).sum() - PULL * drift

    weights, best = WEIGHTS, merit(WEIGHTS)
    for step in STEPS:
        for name, at in _moves(WEIGHTS):
            for factor in (step, 1 / step):
                if (score := merit(moved := _scaled(weights, name, at, factor))) > best:
                    weights, best = moved, score
                    break
    return weights


def report(title: str, users: Users, weights: Weights) -> None:
    readings = users.read(weights)
    stated = row_sums(readings.offsets, readings.probabilities)
    is_near = row_sums(readings.offsets, readings.probabilities * users.are_near(readings)) / np.maximum(stated, 1e-9)
    print(f"{title}: {len(stated):,} users, mean gain {users.gains(readings).mean():.4f}")
    for low, high in [(0, 0.1), (0.1, 0.5), (0.5, 0.9), (0.9, 1)]:
        chosen = (stated >= low) & (stated < high)
        near = is_near[chosen & (stated > 0)].mean()
        print(f"  a place with {low} to {high}: {chosen.mean():.1%} of users, and the geotag is near it for {near:.1%}")


def main(path: str, *flags: str) -> None:
    usable = (post for post in geoloc.read_posts(path) if post.location and post.geotag and post.geotag.usable)
    posts = list({post.user_id: post for post in usable}.values())
    fitted, held_out = Users([post for at, post in enumerate(posts) if at % 3]), Users(posts[::3])
    report("In use, on the fitted part", fitted, WEIGHTS)
    report("In use, on the held-out part", held_out, WEIGHTS)
    if "--check" not in flags:
        weights = fit(fitted)
        report("New, on the held-out part", held_out, weights)
        with np.printoptions(formatter={"float": "{:.2g}".format}):
            print(*(f"{form}: {row}" for form, row in zip(FORMS, weights.forms, strict=True)), sep="\n")
            print(*(f"{name}: {np.atleast_1d(value)}" for name, value in list(weights._asdict().items())[1:]), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
