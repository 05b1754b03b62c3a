import subprocess

from tests.support.daemon import GEOLOC, PATIENCE_S, tweets


def test_a_line_from_a_live_pipe_reaches_the_topic_before_the_next_comes(embedded_pipeline):
    command = [*GEOLOC, "feed", "--config", embedded_pipeline.config_file, "-"]
    embedded_pipeline.create_topics()
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as feed:
        for count, tweet in enumerate(tweets(2).values(), 1):
            feed.stdin.write(tweet + b"\n")
            assert tweet in [message.value for message in embedded_pipeline.messages("input", count)]
        feed.stdin.close()
        assert feed.wait(PATIENCE_S) == 0
