"""Studies, which run many settings on the same random draws.

This package holds the shared code. The capacity, policy, stress and sweep studies each have a
subpackage.
"""
