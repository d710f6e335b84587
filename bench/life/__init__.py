"""Life models for capacitors: arrays in, results out. The manual names the public modules."""
