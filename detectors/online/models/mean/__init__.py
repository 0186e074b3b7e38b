"""The `mean` model on independent noise: the textbook CUSUM and GLR."""
