"""The only screens that run for people who are not signed in."""
