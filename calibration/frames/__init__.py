"""Data frames and labelled targets in, labelled results out."""
