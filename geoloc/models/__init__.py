"""A trained model: its training, its file, and the schedule on which the daemon rolls new ones."""
