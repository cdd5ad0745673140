"""Feature selection, classifiers, evaluation protocols and model files, on arrays and names."""
