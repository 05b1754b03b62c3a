"""The trained estimator."""

import msgspec
import numpy as np

from ...density.mixtures import Mixtures
from ...places.places import Places
from ...posts.post import post_of
from ...ragged import Array
from ...text.folding_tokenizer import TOKENIZER
from ...text.tokens import Texts
from ..description import Description
from ..estimator import Estimates
from ..options import TrainingOptions
from .branch import WITH_PLACE, Branch, branch_arrays, branches_of
from .constants import GateConstants
from .learned import PRIOR_ROW, Learned
from .steps import features
from .steps.candidates import POSTS_AT_ONCE, Candidates, CandidateSelector
from .steps.dither import dither
from .steps.evidence import gather_evidence
from .steps.matches import GAZETTEER, Matches, find_matches
from .steps.merging import merge
from .steps.plain_profiles import favour_plain_profiles, keep_points_in_stated_areas
from .steps.point import best_points
from .steps.sides import component_places
from .steps.tokens import read_words
from .steps.weighing import PackedNetwork


class Gate:
    def __init__(
        self,
        options: TrainingOptions,
        constants: GateConstants,
        places: Places,
        learned: Learned,
        branches: tuple[Branch, ...],
    ) -> None:
        assert len(branches) == constants.branches
        self.options, self.constants, self.places = options, constants, places
        self.learned, self.branches = learned, branches
        self.selector = CandidateSelector(learned, constants, places)
        self._networks = [PackedNetwork.of(branch.network) for branch in branches]

    def estimate(self, texts: Texts) -> Estimates:
        words = read_words(texts, self.options.ngram_length)  # 1. Tokens
        matches = find_matches(words, self.selector.knowledge, self.constants, self.places)  # 2. Matches
        mixtures, sources, weights = self._mix(matches)  # 3 to 6
        points = best_points(mixtures, self.constants.point_half_loss_km)  # 7. The point
        keep_points_in_stated_areas(points, mixtures, matches.stated)
        sides = component_places(mixtures, matches.stated, self.places.tree)
        mixtures = dither(mixtures, words.ngrams, self.constants)  # 8. Dither
        evidence, used = gather_evidence(words.tokens.chars, matches, sources, weights)
        return Estimates(mixtures, points, evidence, np.diff(words.ngrams.offsets), matches.known, used, sides)

    def _mix(self, matches: Matches) -> tuple[Mixtures, Array, Array]:
        """Also (posts, candidates) arrays of where each candidate came from, and of its weight."""
        constants, branch_of_post = self.constants, branches_of(matches.stated, self.constants)
        shape = len(branch_of_post), max(constants.candidates, constants.candidates_with_place)
        merged, sources, weights = [Mixtures.with_sizes([])], np.zeros(shape, np.int32), np.zeros(shape, np.float32)
        for branch, (_, variance_scales) in enumerate(self.branches):
            posts, count = np.flatnonzero(branch_of_post == branch), constants.candidates_for(branch)
            candidates, by_width = self._weigh_candidates(matches, posts, branch)  # 3 to 5
            merged.append(merge(candidates.shapes, by_width, constants, variance_scales))  # 6. Merging
            sources[posts, :count] = candidates.matches
            weights[posts, :count] = by_width @ np.ones(constants.widths, np.float32)
        return (
            Mixtures.concatenate(merged).take(np.argsort(np.argsort(branch_of_post, kind="stable"))),
            sources,
            weights,
        )

    def _weigh_candidates(self, matches: Matches, posts: Array, branch: int) -> tuple[Candidates, Array]:
        """The candidates of one branch's posts, without features, and their (posts, candidates, widths) weights."""
        count = self.constants.candidates_for(branch)
        candidates = Candidates.allocate(len(posts), count, has_features=False)
        by_width = np.empty((len(posts), count, self.constants.widths), np.float32)
        for first in range(0, len(posts), POSTS_AT_ONCE):
            part = slice(first, first + POSTS_AT_ONCE)
            few = self.selector.with_features(candidates.take(part))
            self.selector.fill(matches, posts[first:], few)  # 3. Agreement, and 4. Candidates
            self._networks[branch].weigh(few.features, few.counts, by_width[part])  # 5. The gate
            if branch == WITH_PLACE:
                favour_plain_profiles(by_width[part], few.features, self.constants.max_weight_elsewhere)
        return candidates, by_width

    def ngram_mixture(self, field: str, ngram: str) -> Mixtures:
        """A batch of one: what was learned of these words, or else their places in the gazetteer, or else empty."""
        words = read_words(Texts.of([post_of(field, ngram)], [field]), self.options.ngram_length)
        matches = find_matches(words, self.selector.knowledge, self.constants, self.places)
        for match in matches.items[: matches.offsets[1]]:
            if match["start"] == 0 and match["end"] == len(words.tokens.chars):
                if match["source"] == GAZETTEER:
                    return _in_double_precision(self.places.names.mixture(match["row"]))
                return _in_double_precision(self.learned.mixtures.take([match["row"]]))
        offsets, places, shapes, _ = matches.stated
        return _in_double_precision(Mixtures(offsets, places["probability"], shapes[:, :2], shapes[:, 2:]))

    def prior(self) -> Mixtures:
        return _in_double_precision(self.learned.mixtures.take([self.learned.mixtures.rows + PRIOR_ROW]))

    def arrays(self) -> dict[str, Array]:
        return self.learned.arrays() | branch_arrays(self.branches)

    def description(self) -> Description:
        return Description(
            tokenizer=TOKENIZER,
            cells_edition=self.places.cells_edition,
            names_edition=self.places.names_edition,
            features=features.FEATURE_NAMES,
            constants=msgspec.to_builtins(self.constants),
        )


def _in_double_precision(mixture: Mixtures) -> Mixtures:
    weights, means, covariances = (column.astype(np.float64) for column in mixture[1:])
    return Mixtures(mixture.offsets, weights / weights.sum(), means, covariances)
