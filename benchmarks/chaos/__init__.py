"""Campaigns under random faults and real kills, judged by the simulated world's own account."""
