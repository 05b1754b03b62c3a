"""The demo's tweets, as the library reads them."""

from geolocd.demo.synthetic import encode, synthetic_tweets

from geoloc.posts.messages import MessageReader


def synthetic_posts(count, **options):
    reader = MessageReader()
    return [post for tweet in synthetic_tweets(count, **options) for post in reader.read(encode(tweet))]
