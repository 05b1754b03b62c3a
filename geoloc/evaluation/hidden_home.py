"""The hidden-home test, which needs no geotags: hide a plain profile's town, and see whether the model finds it."""

from collections.abc import Iterable

from ..estimators.profile_labels import with_home_hidden
from ..models.users import earliest_per_user
from ..places.homes import plain_home
from ..posts.post import Post

__all__ = ["hidden_home_posts", "with_home_hidden"]


def hidden_home_posts(posts: Iterable[Post]) -> list[Post]:
    """Each user's first post with a plain profile, ready to be scored as if the town were its geotag."""
    return with_home_hidden(earliest_per_user(post for post in posts if plain_home(post)))
