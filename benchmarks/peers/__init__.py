"""The product beside its peers: `make bench`."""
