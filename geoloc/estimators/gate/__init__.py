"""`gmm-gate`: a mixture of n-gram components whose weights and widths are learned for the message at hand.

A post passes through `matching`, `agreement`, `shortlist`, `candidates`, `network` and `reduction`, in that order.
`lexicon` is what is learned of n-grams, and `algorithm` trains it all. docs/method.md gives the reasons.
"""
