"""The parts of the benchmark: engines, the method, the checks and the report."""
