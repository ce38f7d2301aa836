"""Fits that were saved in formats 1 and 2.

Those formats hold curves, whose errors follow rules and constants of their own. These are kept here
as they were, so that such a file gives what it always gave. Nothing that makes a new fit uses them.
"""
