"""From paths to posts: folders, archives and pipes, cut into records."""
