"""The rows of the table, one module for each family.

A module has ORDER, its place in the table, and rows(bench), which yields harness.Row values.
"""
