"""MQTT: the publisher, the embedded broker, and the mirror that feeds a read-only page."""
