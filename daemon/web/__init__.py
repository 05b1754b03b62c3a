"""The daemon's HTTP side: metrics, health and the live page. It runs in the supervisor, apart from all locating."""

# Private. Through it the demo tells the page to say that its tweets are synthetic.
NOTE_VARIABLE = "GEOLOCD_PAGE_NOTE"
