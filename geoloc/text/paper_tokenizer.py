"""The tokenizer of the paper's appendix: runs of letters in one script, in lower case, with Japanese segmented."""

import numpy as np

from ..compiled import kernel
from ..ragged import Array
from .characters import DIGIT, SEPARATOR, UNSPACED, Characters, characters
from .japanese import CONTEXT_SIZE, Segmenter, mark_breaks, segmenter
from .tokens import FIELD_COUNT, LANGUAGE, SPACE, Texts, Tokens

TOKENIZER = "paper-1"  # Model files name it. Other tokens for the same text would need a new name.
_CAPITAL_SIGMA, _FINAL_SIGMA = ord("Σ"), ord("ς")


def tokenize(texts: Texts) -> Tokens:
    tokens = Tokens.with_room_for(texts)
    _tokenize(texts, characters("paper"), segmenter(), tokens, np.zeros(len(texts.chars), np.bool_))
    return tokens.finished()


@kernel
def _tokenize(texts: Texts, table: Characters, rule: Segmenter, tokens: Tokens, breaks: Array) -> None:
    chars, kinds, written_as = texts.chars, table.kinds, table.written_as
    out, starts, ends = tokens.chars, tokens.starts, tokens.ends
    last_code = len(kinds) - 1
    count = written = 0
    context = np.empty(CONTEXT_SIZE, np.int64)
    for row in range(len(texts.offsets) - 1):
        at, row_end = texts.offsets[row], texts.offsets[row + 1]
        # Language and time zone are chosen from a list: each is one token, without its spaces and punctuation.
        is_choice = row % FIELD_COUNT >= LANGUAGE
        while at < row_end:
            kind = kinds[min(chars[at], last_code)]
            if kind == SEPARATOR or (kind == DIGIT and not is_choice):
                at += 1
                continue
            end = at + 1
            while end < row_end and (is_choice or kinds[min(chars[end], last_code)] == kind):
                end += 1
            if kind == UNSPACED and not is_choice:
                mark_breaks(rule, chars, at, end, context, breaks)
            starts[count] = written
            for place in range(at, end):
                if breaks[place]:
                    ends[count], out[written], starts[count + 1] = written, SPACE, written + 1
                    count, written = count + 1, written + 1
                if kinds[min(chars[place], last_code)] != SEPARATOR:
                    out[written] = written_as[chars[place]]
                    written += 1
            if end - at > 1 and chars[end - 1] == _CAPITAL_SIGMA:
                out[written - 1] = _FINAL_SIGMA
            ends[count], out[written] = written, SPACE
            count, written, at = count + 1, written + 1, end
        tokens.offsets[row + 1] = count
