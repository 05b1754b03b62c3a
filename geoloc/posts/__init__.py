"""Reading posts from messages and files."""
