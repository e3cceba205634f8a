"""From text and a caller's tables to a data set: numbers, labels, codons, genotypes, and matching by ID."""
