"""What takes a cell from its queue to its end, whatever goes wrong."""
