"""Bluesky's live posts, on their way to the input topic.

    jetstream.py --> events.py --> enriching.py --> publishing.py --> cursor.py
    a thread          filter        waits on          Kafka            on disk, once Kafka has the posts
                                    profiles.py

Events keep their order all the way, so one position says that all before it is safe.
"""
