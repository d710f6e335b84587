"""Reading bench and campaign files, and checking them against each other."""
