"""The agent: drivers, run supervision, the store, MQTT, the web page and the command line."""
