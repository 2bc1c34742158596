"""Where compression problems come from: calibration to published totals, and generators."""
