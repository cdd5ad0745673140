"""Orthogonal matching pursuit over Gabor atoms, and its energy map (Mo and Niu, section 4)."""
