"""Tables of posts: their headers, rows and cells."""
