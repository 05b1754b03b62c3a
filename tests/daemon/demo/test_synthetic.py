from geolocd.demo.synthetic import synthetic_tweets

from tests.support.synthetic import synthetic_posts


def test_a_seed_fixes_the_tweets_and_two_seeds_share_no_id_or_author():
    assert list(synthetic_tweets(20, seed=3)) == list(synthetic_tweets(20, seed=3))
    posts = synthetic_posts(200, seed=1) + synthetic_posts(200, seed=2)
    assert len({post.id for post in posts}) == len({post.user_id for post in posts}) == 400


def test_they_read_as_dated_posts_in_many_languages_with_the_asked_share_of_geotags():
    posts = synthetic_posts(1000, start_ms=1_600_000_000_000, interval_ms=2000, geotagged=0.3)
    assert [post.created_at_ms - 1_600_000_000_000 for post in posts] == list(range(0, 2_000_000, 2000))
    assert len({post.language for post in posts}) > 10
    assert 250 < sum(bool(post.geotag and post.geotag.usable) for post in posts) < 350
