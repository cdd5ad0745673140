"""The tabs of the Monitor page."""
