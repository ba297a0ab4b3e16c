"""Benchmarks of eigpu against its peers. Run them with make bench."""
