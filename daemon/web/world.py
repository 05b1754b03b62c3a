"""The land on the page's maps."""


def outlines_json() -> bytes:
    return b"[]"
