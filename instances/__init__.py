"""Where compression problems come from: files, calibration and generators."""
