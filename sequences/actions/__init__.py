"""The actions of a plan. Each does only what the journal still lacks, so it can be run again.

An action does not clean up after an interruption: the cell makes the rack safe and starts it anew.
"""
