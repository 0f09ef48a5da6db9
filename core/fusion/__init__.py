"""Pan-sharpening, its quality, and the IGN's orthoimage recipes."""
