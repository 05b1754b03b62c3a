"""From a post to its density: `tokens`, `matches`, `agreement`, `candidates`, `network`, `merging`, `point`, `dither`.

`shortlist` and `features` serve `candidates`, and `evidence` says which words an answer rests on. `weighing` runs a
trained `network`.
"""
