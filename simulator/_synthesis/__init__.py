"""The Synthesis-like model: one module for each biological process, run in order by `quarter`."""
