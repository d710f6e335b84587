"""What watches a rack, counts its stress hours and makes it safe."""
