"""The experiments of the paper: families of variants, each trained and tested on a schedule."""
