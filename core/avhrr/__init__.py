"""What is particular to AVHRR: satellites, level-1b files, calibration and products."""
