import pytest
from geolocd.kafka.dead_letters import facts_of
from geolocd.kafka.messages import Message
from geolocd.locator.answering import Answerer
from geolocd.locator.self_test import Broken
from geolocd.settings import Settings

from geoloc.models import model_file
from geoloc.posts.messages import MessageReader, UnreadableMessage

PARTITION = 3


def polled(values, headers=()):
    return {
        PARTITION: [
            Message("tweets", PARTITION, offset, 0, b"key", value, list(headers)) for offset, value in enumerate(values)
        ]
    }


def test_a_bug_that_one_message_sets_off_costs_only_that_message(model_path, monkeypatch):
    model = model_file.load(model_path)
    estimate = model.estimate

    def fragile(posts):
        if any(post.text == "private words" for post in posts):
            raise IndexError("private words")
        return estimate(posts)

    monkeypatch.setattr(model, "estimate", fragile)
    values = [b'{"id": "%d", "text": "%s"}' % (n, b"private words" if n == 5 else b"London") for n in range(9)]
    batch = Answerer(Settings()).answer(model, polled(values))

    (letter,) = [answer for answer in batch.answers if answer.outcome == "dead_letter"]
    assert (letter.value, facts_of(letter.headers)["reason"]) == (values[5], "internal_error")
    assert "private" not in facts_of(letter.headers)["detail"]
    assert [answer.key for answer in batch.answers if answer is not letter] == [b"%d" % n for n in range(9) if n != 5]
    assert batch.next_offsets[PARTITION] == 9


def test_a_dead_letter_keeps_the_key_and_headers_and_replaces_those_of_an_earlier_failure(model_path):
    headers = [("trace", b"abc"), ("empty", None), ("geoloc-reason", b"old")]
    (letter,) = Answerer(Settings()).answer(model_file.load(model_path), polled([b"{broken"], headers)).answers
    assert letter.key == b"key"
    assert letter.headers[:3] == [("trace", b"abc"), ("empty", b""), ("geoloc-reason", b"malformed")]


def test_a_reader_that_refuses_even_a_known_good_tweet_is_broken(model_path, monkeypatch):
    def refuse(self, value):
        raise UnreadableMessage("malformed", "by mistake")

    monkeypatch.setattr(MessageReader, "read", refuse)
    with pytest.raises(Broken):
        Answerer(Settings()).answer(model_file.load(model_path), polled([b'{"text": "London"}'] * 3))
