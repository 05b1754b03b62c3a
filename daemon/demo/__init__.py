"""All that `geoloc demo` needs beyond the daemon: an embedded broker and synthetic tweets."""
