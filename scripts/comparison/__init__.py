"""The parts of compare_sklearn.py."""
