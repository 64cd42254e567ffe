"""The stations between two ends, and the trains that run there."""
