"""The data set: features, design and hypotheses, and how a large matrix is held."""
