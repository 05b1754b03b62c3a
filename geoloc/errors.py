"""Errors that a user can mend. Each message is one line that gives the cause and the remedy."""


class GeolocError(Exception):
    """The work failed."""


class InputError(GeolocError):
    """An argument, a setting or an input file is wrong."""


class ModelFileError(InputError):
    """A model is missing, damaged, or written by a newer release."""


class TooLittleDataError(InputError):
    """There are too few usable geotagged posts for the work."""
