"""The geolocd service. Its interface is its commands, settings, routes and metrics; all of its modules are private."""
