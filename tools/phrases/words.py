"""How common each word is when it names no place. It is what keeps "Home" and "Happy" from being small towns."""

from pathlib import Path

import numpy as np
import wordfreq

from .keys import spelled

# Roughly each language's share of profiles. Model-labelled.
LANGUAGE_SHARES = {"en": 0.45, "ja": 0.15, "es": 0.13, "pt": 0.1, "ar": 0.04, "id": 0.04}
LANGUAGE_SHARES |= dict.fromkeys(["fr", "tr", "fil", "ko"], 0.025)
OTHER_LANGUAGE_SHARE = 0.006
LEAST_FREQUENCY = 3e-8
NO_PLACE_FREQUENCY = 1.5e-3
# "London" is common in text because it is a place. The more profiles give a word, the less of its frequency counts.
PLACE_USES_FOR_A_PROFILE = 0.1
# wordfreq has no list for Thai, Lao, Burmese or Khmer, whose every letter is a token.
UNLISTED_LETTERS = [*range(0xE01, 0xEFF), *range(0x1000, 0x1040), *range(0x1780, 0x17B4)]
UNLISTED_LETTER_FREQUENCY = 5e-3


def word_frequencies(names: np.ndarray, priors: np.ndarray, tokens: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys of those names and tokens that are words, sorted, and their frequencies.

    `names` is sorted, and `priors` holds the share of profiles that mean a place by each.
    """
    keys, in_text = _frequencies_in_text()
    at = np.minimum(np.searchsorted(names, keys), len(names) - 1)
    as_place = np.where(names[at] == keys, priors[at], 0) * PLACE_USES_FOR_A_PROFILE
    lines = (Path(__file__).parent / "no_places.txt").read_text(encoding="utf-8").splitlines()
    no_places = np.unique(spelled([each for line in lines if line[:1] not in "#" for each in line.split(", ")]).keys)
    keys, which = np.unique(np.append(keys, no_places), return_inverse=True)
    totals = np.bincount(which, np.append(in_text**2 / (in_text + as_place), [NO_PLACE_FREQUENCY] * len(no_places)))
    is_kept = (totals >= LEAST_FREQUENCY) & np.isin(keys, np.append(names, tokens))
    return keys[is_kept], totals[is_kept]


def _frequencies_in_text() -> tuple[np.ndarray, np.ndarray]:
    """Sorted keys and their frequencies. In a script without spaces, a character counts in every word that has it."""
    weighted = [(chr(code), UNLISTED_LETTER_FREQUENCY) for code in UNLISTED_LETTERS]
    for language in wordfreq.available_languages():
        share = LANGUAGE_SHARES.get(language, OTHER_LANGUAGE_SHARE)
        listed = wordfreq.get_frequency_dict(language, "best" if share >= 0.1 else "small")
        weighted += [(word, share * each) for word, each in listed.items() if share * each >= LEAST_FREQUENCY / 3]
    words, frequencies = spelled([word for word, _ in weighted]), np.array([each for _, each in weighted])
    is_within_word = words.is_character & np.repeat(words.tokens > 1, words.tokens)
    keys, which = np.unique(np.append(words.keys, words.token_keys[is_within_word]), return_inverse=True)
    return keys, np.bincount(which, np.append(frequencies, np.repeat(frequencies, words.tokens)[is_within_word]))
