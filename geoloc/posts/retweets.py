"""What marks a retweet, in every format."""

from msgspec.structs import replace

from .post import Post

RETWEET_START = "RT @"  # Where a format has no original, this is the only sign.


def as_retweet(post: Post, text: str, original_user_id: str | None, original_location: str) -> Post:
    """The retweeter's post with what is known of the original. Its whole text, if given, replaces the cut one."""
    return replace(
        post,
        text=text or post.text,
        is_retweet=True,
        original_location=original_location,
        is_self_retweet=original_user_id is not None and original_user_id == post.user_id,
    )
