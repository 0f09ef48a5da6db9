"""Readers of the formats that archives hold. `reader.import_level1b` is the way in."""
