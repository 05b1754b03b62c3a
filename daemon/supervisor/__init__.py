"""`geoloc run` is a supervisor, which serves HTTP, and a process for each locator and for the retrainer."""
