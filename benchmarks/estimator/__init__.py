"""Accuracy, time and peak memory of `estimate` beside the textbook SAGE: python -m benchmarks.estimator"""
