"""The tabs of the Explore page. Only the open one computes."""
