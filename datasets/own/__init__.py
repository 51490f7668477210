"""A user's own recordings: from what their files hold to `Recording`s that match each other."""
