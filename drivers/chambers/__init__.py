"""Climate chambers and oven controllers."""
