"""The ``calibration`` command: files in, files out.

Its options, files and exit codes are the interface. The Python names in here are not.
"""
