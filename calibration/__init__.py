"""Survey-weight calibration."""
