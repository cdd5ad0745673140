"""The tabs of the Campaigns page."""
