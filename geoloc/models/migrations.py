"""What older model files left unsaid. These are facts about files that users hold, so nothing here may change."""

from ..estimators.description import Description

_V1_OWN_FEATURES = """
from_text from_description from_location from_language prior fallback borrowed typed
town town_alias town_code county region_name region_code country_name
capitalised all_capitals in_hashtag opens_phrase closes_phrase
length share_of_field trust ngram_users ngram_dispersion
weight component_users population ruled_out spread repeat cheap_score
"""
_V1_FEATURES_OF_A_SCALE = """
text_lift description_lift location_lift language_lift borrowed_lift words_share location_share
named_in_location named_in_words spoken qualified users population towns
"""
_V1_SCALES = ("country", "region", "area", "metro")
_V1_GATE_CONSTANTS = {
    "candidates": 48,
    "added_variances_deg2": (0.0, 0.015, 0.3, 6.0),
    "lift_base": 6.0,
    "lift_slope": 0.3,
    "lift_power": 0.8,
    "dither_variance_deg2": 0.0002,
}


def version_1_description(algorithm: str) -> Description:
    if algorithm not in ("gmm-gate", "gazetteer"):
        return Description(tokenizer="paper-1")
    of_scales = (f"{scale}_{name}" for scale in _V1_SCALES for name in _V1_FEATURES_OF_A_SCALE.split())
    return Description(
        tokenizer="folding-1",
        cells_edition=1,
        names_edition=1,
        features=(*_V1_OWN_FEATURES.split(), *of_scales),
        constants=_V1_GATE_CONSTANTS,
    )
