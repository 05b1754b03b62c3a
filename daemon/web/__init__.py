"""The daemon's HTTP side: metrics, health and the live page. It runs in the supervisor, apart from all locating."""
