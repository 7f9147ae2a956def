"""The one problem and its solver. Arrays only; internal except through `calibration`."""
