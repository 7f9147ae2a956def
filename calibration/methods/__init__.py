"""One thin module for each paper's methods. Arrays only."""
