"""Metrics, health and logs, for a daemon that is several processes.

Each worker keeps its own figures and sends the supervisor a snapshot of them every second, through a pipe. The
supervisor adds them up. When a pipe closes, that worker's gauges go and its counts stay.

The supervisor:

    logs.configure(settings.log.format, settings.log.level, "supervisor")
    hub = Hub()                                  # hub.py
    with serve(settings, hub):                   # ../web/server.py
        pipe = hub.add_worker("locator", 0)      # at every start or restart of a worker
        ...                                      # hand `pipe` to the new process, then close this copy

A worker:

    logs.configure(settings.log.format, settings.log.level, "locator-0")
    with reporting(pipe):                        # link.py
        while ...:
            health.working()                     # or waiting(why), or failing(why): once a turn of the loop
            metrics.TWEETS.inc(500, outcome="located")

A locator also calls `reports.model_in_use` at each swap and `Observer.observe` for each batch; the retrainer calls
`reports.timeline` and `reports.scores_on_test_window`. All of it may be called from any thread, and with no supervisor.
"""
