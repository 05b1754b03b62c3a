"""The locator: messages in from the input topic, records and dead letters out.

The main thread polls and locates (`service`, `source`, `answering`), and puts each `batch` in the `outbox`. A writer
thread sends it and waits on the broker (`delivery`, `at_least_once`, `exactly_once`). So however the broker behaves,
the main thread keeps polling and stays in its group; when the outbox is full, it pauses its partitions.
It also pauses them when its `self_test` fails, and when its `supply` of models must wait for the retrainer (`replay`).
"""
