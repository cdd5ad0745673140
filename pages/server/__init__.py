"""What runs around the screens: start-up, navigation and HTTP routes."""
