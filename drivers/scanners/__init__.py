"""Relay mainframes with a voltmeter."""
