"""`geoloc check`: tries what the daemon will need, and changes nothing. Each module yields findings."""
