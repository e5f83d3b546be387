"""What is done with models: simulation, forecasts, tests, and studies of many fits."""
